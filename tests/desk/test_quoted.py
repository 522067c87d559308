"""Every quoted instrument, booked at its quote, is worth zero, or its miss is published."""

import random

import msgspec
import pytest

from core.instruments.quoted import quoted_indices, quoted_trade, struck
from core.market.keys import parse_key

NOTIONAL = 1e8
VOLS_TRIED = 6  # of each surface
# The objects whose quotes are the prices of trades. Discount factors are booked as deposits.
QUOTED = ("curve", "hazard", "loss_surface", "collateral_curve", "inflation_curve", "bonds")


def currency_of(message):
    if message["kind"] == "hazard":
        return message["name"].split("/")[2]
    if message["kind"] == "loss_surface":
        return "EUR" if message["name"].startswith("ITRAXX") else "USD"
    return message["values"].get("currency") or message["name"].removeprefix("bonds/")[:3]


def test_each_used_quote_is_worth_nothing_or_its_miss_is_published(bench):
    trades, owners = [], {}
    for message in (each for each in bench.desk.parameters.values() if each["kind"] in QUOTED):
        for key, error in zip(message["fit"]["keys"], message["fit"]["errors"], strict=True):
            if trade := bench.quoted_trade(currency_of(message), key, NOTIONAL, message["kind"]):
                trades.append(trade)
                owners[trade["id"]] = message, error
    assert len(trades) >= 0.9 * sum(
        len(each["fit"]["keys"]) for each in {id(m): m for m, _ in owners.values()}.values()
    )
    rows, wrong = bench.opened(trades).trades(), {}
    for trade in trades:
        (message, error), pv = owners[trade["id"]], rows[trade["id"]]["pv"]
        # Cash that has been lent is worth its principal too.
        lent = trade["type"] == "deposit" and rows[trade["id"]]["par"] is None
        published = message["status"] != "ok" and abs(error) > 1e-9
        if pv is None or not (abs(pv - lent * NOTIONAL) < 1e-8 * NOTIONAL or published):
            wrong[trade["id"]] = pv, error, rows[trade["id"]]["error"]
    assert wrong == {}


def test_each_quote_that_a_curve_leaves_out_is_missed_by_its_published_error(bench):
    trades, errors = [], {}
    for message in (each for each in bench.desk.parameters.values() if each["kind"] == "curve"):
        for unused in (each for each in message["unused"] if each["error"] is not None):
            key, quote = parse_key(unused["key"], bench.conventions), bench.quotes[unused["key"]]
            unit = quoted_trade(key, quoted_indices(key, bench.conventions), bench.market.date)
            trade = struck(unit, 1 - quote / 100 if key.kind == "future" else quote, NOTIONAL)
            trades.append(msgspec.to_builtins(trade) | {"book": "left out"})
            errors[key.text] = unused["error"]
    rows = bench.opened(trades).trades() if trades else {}
    assert set(rows) == set(errors)
    for key, row in rows.items():
        if "_FUTURE/" in key:
            assert row["pv"] == pytest.approx(0, abs=1e-6), key
        elif row["par"] is not None:
            assert row["par"] - bench.quotes[key] == pytest.approx(errors[key], abs=1e-10), key


def test_a_quoted_option_is_worth_the_premium_at_its_own_vol(bench):
    """That premium is its value on a surface of that one vol."""
    draw, vols = random.Random(bench.seed), ("CAPFLOOR/RATE", "SWAPTION/RATE")
    surfaces = [each for _, each in sorted(bench.desk.parameters.items()) if each["kind"] == "surface"]
    rates = {key: value for key, value in bench.quotes.items() if not key.startswith((*vols, "CDS"))}
    for surface in (each for each in surfaces if each["fit"]["keys"]):
        errors = dict(zip(surface["fit"]["keys"], surface["fit"]["errors"], strict=True))
        quoted = [key for key in errors if key.startswith(vols)]
        keys = draw.sample(quoted, min(len(quoted), VOLS_TRIED))
        trades = [bench.quoted_trade(surface["name"][:3], key, NOTIONAL, "options") for key in keys]
        rows, flat = bench.opened(trades).trades(), bench.opened(trades, quotes=rates)
        for key, trade in zip(keys, trades, strict=True):
            alone = key.partition("/Smile/")[0] + "/ATM" if "/Smile/" in key else key
            flat.tick({alone: bench.quotes[key]}).cycle()
            missed = abs(rows[trade["id"]]["pv"] - flat.trades()[trade["id"]]["pv"]) > 1e-8 * NOTIONAL
            assert not missed or (surface["status"] != "ok" and errors[key]), key
            flat.tick({alone: None})
