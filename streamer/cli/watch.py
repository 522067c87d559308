"""``tickcurve watch``."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import aclosing, suppress
from typing import get_args

import click
import orjson
from click.core import ParameterSource

from core.errors import InputError, shown, unknown
from streamer.cli.batch import output_topic
from streamer.cli.console import print_messages, warn
from streamer.cli.options import Decorator, cluster_options, json_option, option
from streamer.cli.running import configured, or_exit, run_until_stopped
from streamer.cli.screen import MALFORMED, LiveTable, Transcript
from streamer.cli.selection import Selection, filters_of
from streamer.client.connection import TopicMissing, waiting
from streamer.client.current import Change
from streamer.client.follower import Follower
from streamer.kafka.cluster import DEADLINE_SECONDS, Cluster
from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.messages.refusal import RejectReason
from streamer.messages.status import ReasonCode, Status
from streamer.web.logs import start_logging

_EVERYTHING = Selection()


def _words(flag: str, text: str, read: Callable[[str], str]) -> Decorator:
    def parse(given: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(read(word.strip()) for each in given for word in each.split(","))

    return option(flag, multiple=True, metavar="LIST", parse=parse, help=text)


def _among(what: str, *known: str) -> Callable[[str], str]:
    def read(word: str) -> str:
        if word.lower() not in known:
            raise unknown(what, word, known)
        return word.lower()

    return read


def _currency(word: str) -> str:
    if not (len(word) == 3 and word.isalpha()):
        raise InputError(f"{shown(word)} is not a currency like EUR")
    return word.upper()


@click.command(epilog=f"TOPIC is one of {', '.join(OUTPUT_TOPICS)}.")
@click.argument("topic")
@cluster_options
@json_option
@option("--once", is_flag=True, help="Print the current state, and exit.")
@option("--book", multiple=True, metavar="PATTERN", help="Only these books, such as 'eur-*'.")
@option("--name", multiple=True, metavar="PATTERN", help="Only these curves, surfaces and models.")
@_words("--kind", "Only these kinds of parameters, such as curve,surface.", str)
@_words("--status", "Only these of ok, degraded and partial.", _among("status", *get_args(Status)))
@_words("--currency", "Only what is in these currencies.", _currency)
@_words(
    "--reason",
    "Only rejects with these reasons, or other messages with these codes.",
    _among("reason", *get_args(RejectReason), *get_args(ReasonCode)),
)
def watch(
    topic: str,
    bootstrap: str,
    prefix: str | None,
    config_path: str | None,
    as_json: bool,
    once: bool,
    **filters: tuple[str, ...],
) -> None:
    """Follow an output TOPIC, such as books.

    It shows the current message of each key, and then what comes: on a terminal, as a live table. It waits
    for an absent broker. Each filter may be repeated, and a LIST is parted by commas.
    """
    cluster, _ = configured(bootstrap, prefix, config_path)
    topic = output_topic(topic.removeprefix(cluster.prefix))
    start_logging("error")
    selection = _selection(topic, filters)
    run_until_stopped(or_exit(cluster, show(cluster, topic, as_json, once, selection=selection)))


def _selection(topic: str, filters: dict[str, tuple[str, ...]]) -> Selection:
    """A variable that is set for the sake of one topic does not stand in the way of another."""
    usable, source = filters_of(topic), click.get_current_context().get_parameter_source
    for name in sorted(filters.keys() - usable):
        if source(name) is ParameterSource.COMMANDLINE:
            flags = ", ".join(f"--{each}" for each in sorted(usable))
            raise InputError(f"--{name} does not apply to {topic}, which takes {flags}")
    return Selection(**{name: filters[name] for name in usable})


async def show(
    cluster: Cluster,
    topic: str,
    as_json: bool,
    once: bool = False,
    heading: str = "",
    selection: Selection = _EVERYTHING,
) -> None:
    live = sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and not (once or as_json)
    subject = f"{topic} {selection}".strip()
    screen = LiveTable(heading, subject, selection) if live else Transcript(subject, selection)
    began, trouble = time.monotonic(), None
    async with aclosing(Follower(cluster, topic).batches()) as batches:
        async for batch in batches:
            if isinstance(batch, Exception):
                # A service that was started a moment ago has yet to create its topics.
                if once and not (
                    isinstance(batch, TopicMissing) and time.monotonic() - began < DEADLINE_SECONDS
                ):
                    raise batch
                text = waiting(cluster, batch)
                if isinstance(screen, LiveTable):
                    screen.interrupt(text)
                elif type(batch) is not trouble:
                    warn(text)
                trouble = type(batch)
                continue
            trouble = None
            taken, others = _sorted_out(batch, selection)
            if not as_json:
                screen.update(taken, others)
            elif values := [value for change in taken for value in change.values]:
                print_messages(values)
            sys.stdout.flush()
            if once:
                return


def _sorted_out(batch: list[Change], selection: Selection) -> tuple[list[Change], set[str]]:
    """The changes that pass the filters, and the keys whose last message does not."""
    if not selection:
        return batch, set()
    taken, others = [], set[str]()
    for change in batch:
        with suppress(*MALFORMED):
            if not change.values or selection.takes([orjson.loads(each) for each in change.values]):
                taken.append(change)
                others.discard(change.key)
            else:
                others.add(change.key)
    return taken, others
