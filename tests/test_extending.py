"""Follows docs/extending.md, on a copy of the code."""

import json
import shutil
import subprocess

import pytest

from tests.support.commands import COMMAND, json_lines
from tests.support.markets import ESTER, SIX, quotes
from tests.support.options import swaption
from tests.support.pages import blocks
from tests.support.reference import ROOT

VOL = "SWAPTION/RATE_NVOL/EUR/2Y/10Y/ATM"


def test_the_guides_instrument_and_model_price_as_the_built_in_ones_do(tmp_path):
    for package in ("core", "streamer"):
        shutil.copytree(ROOT / package, tmp_path / package)
    for code in blocks("extending", "python"):
        (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
    market = quotes(ESTER, SIX) | {VOL: 0.008}
    json_lines(tmp_path / "quotes.jsonl", [{"key": key, "value": value} for key, value in market.items()])
    payment = {"id": "P", "book": "new", "type": "payment", "side": "pay", "notional": 1e6, "currency": "EUR"}
    # A fee is the built-in way to a payment, and the one quote makes the surface flat too.
    built_in = swaption("O2", book="old", fee=1e6, fee_date="2031-03-03")
    trades = [payment | {"pay_date": "2031-03-03"}, swaption(book="new", model="flat-normal"), built_in]
    json_lines(tmp_path / "trades.jsonl", trades)
    (tmp_path / "config.toml").write_text("[models.EUR-flat-normal]")
    files = ("--quotes", "quotes.jsonl", "--trades", "trades.jsonl", "--config", "config.toml")
    command = [*COMMAND, "price", *files, "--date", "2026-06-15", "--only", "book,hedge", "--json"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    found = {(each["type"], each["book"]): each for each in map(json.loads, printed.splitlines())}
    assert found["book", "new"]["status"] == "ok"
    assert found["book", "new"]["pv"] == pytest.approx(found["book", "old"]["pv"], rel=1e-6)
    ladders = [found["hedge", book]["ladder"]["EUR"] for book in ("new", "old")]
    assert ladders[0] == pytest.approx(ladders[1], abs=0.01)
