"""Runs the ``tickcurve`` command."""

import json
import sys

from click.testing import CliRunner

from streamer.cli import tickcurve
from tests.support.reference import ROOT, case_folder

COMMAND = [sys.executable, "-m", "streamer"]
EXAMPLE = ROOT / "examples" / "eur-swaps"


def run(*arguments, **settings):
    """In this process, which is quicker."""
    return CliRunner().invoke(tickcurve, list(map(str, arguments)), catch_exceptions=False, **settings)


def messages(result, kind=None):
    return [each for each in map(json.loads, result.stdout.splitlines()) if kind in (None, each["type"])]


def example_files(folder=EXAMPLE, **others):
    """``others`` stand in for the folder's own, as in ``trades=path``."""
    own = (folder / name for name in ("quotes.csv", "trades.jsonl", "fixings.csv", "config.toml"))
    files = {path.stem: path for path in own if path.exists()} | others
    return [each for name, path in files.items() for each in (f"--{name}", path)]


def json_lines(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def case_files(name, **others):
    """The options for a folder of the reference cases. ``others`` stand in for its files, as above."""
    own = {path.stem: path for path in sorted(case_folder(name).iterdir())}
    files = {stem: own[stem] for stem in ("quotes", "trades", "fixings", "config") if stem in own} | others
    return [each for option, path in files.items() for each in (f"--{option}", path)]


def trade_rows(result):
    """Each trade's row of the prices messages, by its id."""
    chunks = [each["columns"] for each in messages(result, "prices")]
    return {
        row[0]: dict(zip(each, row, strict=True))
        for each in chunks
        for row in zip(*each.values(), strict=True)
    }
