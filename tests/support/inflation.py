"""The example markets of price indices, on a desk."""

import csv
import json
from functools import cache
from unittest.mock import patch

import msgspec
import pytest

from streamer.config import parse_config
from tests.support.desk import Desk
from tests.support.reference import ROOT

HICP, CPI = "EUHICPXT", "USCPI"
AT_ONCE = "[output]\nprices_seconds = 0\nparameters_seconds = 0\n[spikes]\nhold = false\n"

_parsed = cache(parse_config)  # each new config builds its calendars again


def swap_key(index, term):
    return f"ZC_INFLATIONSWAP/RATE/{index}/{term}"


class Example:
    def __init__(self, folder):
        path = ROOT / "examples" / folder
        self.config = (path / "config.toml").read_text()
        self.quotes = {row["key"]: float(row["value"]) for row in _rows(path / "quotes.csv")}
        self.fixings = {}
        for row in _rows(path / "fixings.csv"):
            self.fixings.setdefault(row["index"], {})[row["date"]] = float(row["value"])
        lines = (path / "trades.jsonl").read_text().splitlines()
        self.trades = {each["id"]: each | {"trade_date": "2026-06-15"} for each in map(json.loads, lines)}

    def desk(self, *trades, config=None, quotes=None, **options):
        """With these trades, or else all of its own in the book B."""
        with patch("tests.support.desk.parse_config", _parsed):
            desk = Desk(AT_ONCE + (self.config if config is None else config), **options)
        desk.tick(quotes or self.quotes).fix(self.fixings)
        desk.book(*(each | {"book": "B"} for each in trades or self.trades.values())).cycle()
        return desk


def _rows(path):
    return csv.DictReader(path.read_text().splitlines())


def details(message):
    return " | ".join(reason["detail"] for reason in message["reasons"])


def assert_ladder_is_bump_and_revalue(desk, quotes, book="B"):
    """Every quote, listed or not, by central differences through the engine."""
    ladder, bumped = desk.hedges[book]["ladder"]["EUR"], {}
    for key, value in quotes.items():
        step = 1.0 if key.startswith("FXFWD") else 1e-4  # forward points have a ladder by the point
        pvs = []
        for moved in (value + step / 100, value - step / 100):
            desk.tick({key: moved}).cycle()
            pvs.append(desk.pv(book))
        desk.tick({key: value})
        bumped[key] = 50 * (pvs[0] - pvs[1])
    assert {key: ladder.get(key, 0.0) for key in quotes} == pytest.approx(bumped, rel=1e-6, abs=1e-3)


def book_hedges(desk, book="B"):
    """Books what the desk is told to."""
    for each in desk.hedges[book]["hedges"]:
        notional = each["notional"] if each["side"] in ("receive", "buy") else -each["notional"]
        trade = desk.engine.ledger.hedge_trade(each["currency"], each["key"], notional)
        desk.book(json.loads(msgspec.json.encode(trade)) | {"book": book})
    desk.cycle()
