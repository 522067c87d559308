"""Small simulated markets and random trades."""

from datetime import date, timedelta

import msgspec

from core import Conventions
from core.instruments.catalogue import TRADE_TYPES
from streamer.demo.market import SimulatedMarket

TODAY = date(2026, 6, 15)
ESTER, SIX, THREE, SOFR, SONIA = "EUR-ESTER", "EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "USD-SOFR", "GBP-SONIA"
CONVENTIONS = Conventions()


def quotes(*curves, today=TODAY):
    market = SimulatedMarket(today, seed=1)
    return {
        each["key"]: each["value"] for each in market.snapshot() if market.curve_of(each["key"]) in curves
    }


def fixings(*indices, today=TODAY):
    """By index and date, for the 800 days before today."""
    series = {name: {} for name in indices}
    for each in SimulatedMarket(today, seed=1).fixings(today - timedelta(days=800), CONVENTIONS):
        if each["index"] in series:
            series[each["index"]][date.fromisoformat(each["date"])] = each["value"]
    return series


def swap(trade_id="S1", **terms):
    usual = {"book": "rates", "type": "swap", "index": SIX, "side": "pay", "notional": 1e7, "rate": 0.025}
    return {"id": trade_id, **usual, "start": "2026-06-17", "end": "2036-06-17", **terms}


def typed(trade):
    return msgspec.convert(trade, TRADE_TYPES[trade["type"]])


def random_swap(draw, trade_id, indices, today=TODAY):
    """Seasoned or forward-starting, with stubs, spreads, amortisation and overridden conventions."""
    index = draw.choice(indices)
    start = today + timedelta(days=draw.randint(-700, 400))
    end = max(start, today) + timedelta(days=draw.randint(200, 9000))
    trade = swap(
        trade_id,
        book=draw.choice("ABCDE"),
        index=index,
        side=draw.choice(["pay", "receive"]),
        notional=1e6 * draw.randint(1, 200),
        rate=round(draw.uniform(-0.005, 0.05), 5),
        start=str(start),
        end=str(end),
    )
    options = {
        "spread": round(draw.uniform(-0.003, 0.003), 5),
        "stub": "short_back",
        "roll": "following",
        "payment_lag": draw.randint(0, 3),
        "fixed_frequency": draw.choice(["3M", "6M"]),
        "fixed_day_count": draw.choice(["ACT/360", "ACT/365F", "30E/360", "ACT/ACT"]),
        "notional_steps": ";".join(
            f"{start + timedelta(days=400 * step)}={trade['notional'] * (1 - step / 5)}" for step in (1, 2, 3)
        ),
    }
    trade |= {name: value for name, value in options.items() if draw.random() < 0.25}
    if index not in (SIX, THREE) and draw.random() < 0.3:
        trade["float_frequency"] = "3M"
    if index == THREE and draw.random() < 0.5:
        trade = {name: value for name, value in trade.items() if name != "rate" and "fixed" not in name}
        trade |= {"type": "basis_swap", "other_index": SIX}
    return trade


def random_fra(draw, trade_id, today=TODAY):
    start = today + timedelta(days=draw.randint(3, 700))
    trade = swap(trade_id, type="fra", index=draw.choice([SIX, THREE]), start=str(start))
    del trade["end"]
    return trade | {"side": draw.choice(["pay", "receive"]), "rate": round(draw.uniform(0.01, 0.04), 5)}
