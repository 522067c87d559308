import subprocess
import sys
from typing import get_args, get_overloads, get_type_hints

import streamer
from streamer.messages.outputs import OUTPUT_TOPICS


def test_numpy_stays_unloaded_until_the_command_has_set_its_threads():
    program = "import sys, streamer, streamer.cli; print({'numpy', 'aiokafka'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_every_promised_name_loads_and_no_other():
    assert [getattr(streamer, name).__name__ for name in streamer.__all__] == streamer.__all__
    assert not hasattr(streamer, "Follower")


def test_each_output_topic_has_an_overload_and_an_exported_type():
    typed = {}
    for hints in map(get_type_hints, get_overloads(streamer.subscribe)):
        for topic in get_args(hints["topic"]):
            (typed[topic],) = get_args(get_args(hints["return"])[0])
    assert typed == OUTPUT_TOPICS
    assert {each.__name__ for each in typed.values()} <= set(streamer.__all__)
