"""Simulated vols and options, and the same options in QuantLib."""

from datetime import timedelta

import QuantLib as ql

from core import build_curves, build_surfaces, value_books
from streamer.demo.vols import SimulatedVols
from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings, typed
from tests.support.quantlib import to_ql

CAPS, SWAPTIONS = "EUR-EURIBOR-6M-caps", "EUR-EURIBOR-swaptions"


def vols(head=""):
    return {
        each["key"]: each["value"] for each in SimulatedVols(1).snapshot() if each["key"].startswith(head)
    }


def cap(trade_id="C1", **terms):
    usual = {"book": "vol", "type": "cap", "index": SIX, "side": "buy", "notional": 1e7, "strike": 0.03}
    return {"id": trade_id, **usual, "start": "2026-12-17", "end": "2031-06-17", **terms}


def collar(trade_id="K1", **terms):
    return {name: value for name, value in cap(trade_id, type="collar", **terms).items() if name != "strike"}


def swaption(trade_id="O1", **terms):
    usual = {"type": "swaption", "option": "payer", "expiry": "2028-06-15", "start": "2028-06-19"}
    return cap(trade_id, **{**usual, "end": "2038-06-19", **terms})


def random_option(draw, trade_id, index=SIX, book="vol", past_days=700):
    """A seasoned or forward-starting cap or floor, or a swaption."""
    strike, years = round(draw.uniform(0.012, 0.045), 5), draw.randint(2, 15)
    terms = {"index": index, "book": book, "strike": strike, "side": draw.choice(["buy", "sell"])}
    terms["notional"] = 1e6 * draw.randint(1, 100)
    option = draw.random() < 0.5
    days = draw.randint(30, 3650) if option else draw.randint(-past_days, 400)
    calendar = ql.TARGET() if index != SOFR else ql.Sofr().fixingCalendar()
    expiry = calendar.adjust(to_ql(TODAY + timedelta(days=days)))
    start = calendar.advance(expiry, 2, ql.Days)
    terms |= {"start": start.ISO(), "end": (start + ql.Period(years, ql.Years)).ISO()}
    if option:
        return swaption(trade_id, **terms, expiry=expiry.ISO(), option=draw.choice(["payer", "receiver"]))
    return cap(trade_id, **terms, type=draw.choice(["cap", "floor"]))


def valued(market, trades, currency="EUR", book="vol", **options):
    indices = (ESTER, SIX) if currency == "EUR" else (SOFR,)
    curves = build_curves(TODAY, currency, market, fixings=fixings(*indices))
    surfaces = build_surfaces(curves, market, **options)
    return value_books(curves, map(typed, trades), surfaces=surfaces)[book]


def peer_option(market, trade):
    """Without an engine, and bought."""
    index, floats = market.indices[trade["index"]], market.schedule(trade, "6M")
    if trade["type"] != "swaption":
        leg = ql.IborLeg([trade["notional"]], floats, index, fixingDays=[trade.get("fixing_lag", 2)])
        if trade["type"] == "collar":
            return ql.Collar(leg, [trade["cap_strike"]], [trade["floor_strike"]])
        return (ql.Cap if trade["type"] == "cap" else ql.Floor)(leg, [trade["strike"]])
    side = ql.Swap.Payer if trade["option"] == "payer" else ql.Swap.Receiver
    fixed = (market.schedule(trade, "1Y"), trade["strike"], ql.Thirty360(ql.Thirty360.BondBasis))
    swap = ql.VanillaSwap(side, trade["notional"], *fixed, floats, index, 0.0, ql.Actual360())
    cash = (ql.Settlement.Cash, ql.Settlement.ParYieldCurve) if trade.get("settlement") == "cash" else ()
    return ql.Swaption(swap, ql.EuropeanExercise(to_ql(trade["expiry"])), *cash)


def peer_value(market, trade, engine):
    option = peer_option(market, trade)
    option.setPricingEngine(engine)
    return option.NPV() * (1 if trade["side"] == "buy" else -1)
