"""Runs the ``tickcurve`` command."""

import json
import sys

from click.testing import CliRunner

from streamer.cli import tickcurve
from tests.support.reference import ROOT

COMMAND = [sys.executable, "-m", "streamer"]
EXAMPLE = ROOT / "examples" / "eur-swaps"


def run(*arguments, **settings):
    """In this process, which is quicker."""
    return CliRunner().invoke(tickcurve, list(map(str, arguments)), catch_exceptions=False, **settings)


def messages(result, kind=None):
    return [each for each in map(json.loads, result.stdout.splitlines()) if kind in (None, each["type"])]


def example_files(folder=EXAMPLE):
    names = ("quotes.csv", "trades.jsonl", "fixings.csv", "config.toml")
    return [
        each
        for name in names
        if (folder / name).exists()
        for each in (f"--{name.split('.')[0]}", folder / name)
    ]


def json_lines(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path
