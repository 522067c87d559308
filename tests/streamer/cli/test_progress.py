import io
import json
from itertools import count

import pytest

from streamer.cli import tickcurve
from tests.support.commands import EXAMPLE, example_files


@pytest.mark.parametrize(("terminal", "seconds_a_step"), [(True, 2), (True, 0), (False, 2)])
def test_only_long_work_on_a_terminal_shows_progress(monkeypatch, capsys, terminal, seconds_a_step):
    errors = io.StringIO()
    errors.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", errors)
    monkeypatch.setattr("streamer.cli.progress.monotonic", count(0, seconds_a_step).__next__)
    with pytest.raises(SystemExit):
        tickcurve(["replay", "--ticks", str(EXAMPLE / "ticks.jsonl"), *map(str, example_files()), "--json"])
    assert all(json.loads(line)["v"] == 1 for line in capsys.readouterr().out.splitlines())
    warning, last = (line.rpartition("\r")[2] for line in errors.getvalue().split("\n"))
    assert (warning[:8], last) == ("warning:", "")
    for shown in ("Reading", "Replaying", "50% of 6, 6 s left", "\r"):
        assert (shown in errors.getvalue()) == (terminal and seconds_a_step > 0)
