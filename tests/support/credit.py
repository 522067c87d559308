"""Simulated CDS, and the same curves and contracts in QuantLib's ISDA model."""

from datetime import date

import QuantLib as ql

from core import build_curves, build_hazards, value_books
from tests.support.markets import ESTER, TODAY, quotes, typed
from tests.support.quantlib import to_ql

ACME = "ACME/SNRFOR/EUR"
RATES = quotes(ESTER)
SPREADS = {"6M": 0.003, "1Y": 0.004, "3Y": 0.007, "5Y": 0.011, "7Y": 0.013, "10Y": 0.015}
_WEEKENDS = ql.WeekendsOnly()


def spreads(entity=ACME, style="CREDIT_SPREAD", scale=1.0):
    return {f"CDS/{style}/{entity}/{term}": scale * spread for term, spread in SPREADS.items()}


def cds(trade_id="D1", **terms):
    usual = {"book": "credit", "type": "cds", "name": "ACME", "currency": "EUR", "side": "buy"}
    return {"id": trade_id, **usual, "notional": 1e7, "coupon": 0.01, "end": "2031-06-20", **terms}


def built(market, today=TODAY, currency="EUR", **options):
    curves = build_curves(today, currency, market)
    return curves, build_hazards(curves, market, **options)


def valued(market, trades, **options):
    curves, hazards = built(market, **options)
    return value_books(curves, map(typed, trades), hazards=hazards)["credit"]


def peer_discount(curve):
    """The ISDA engine takes only curves that are given by their pillars."""
    days = [date.fromordinal(719163 + day) for day in (curve.shape.today, *curve.shape.knots)]
    ql.Settings.instance().evaluationDate = to_ql(days[0])
    factors = ql.DiscountCurve(list(map(to_ql, days)), curve.discount(days).tolist(), ql.Actual365Fixed())
    factors.enableExtrapolation()
    return ql.YieldTermStructureHandle(factors)


def peer_hazards(by_term, recovery, discount):
    """From par spreads, which may be live quotes."""
    dates = (0, _WEEKENDS, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360())
    rest = (True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    helpers = [
        ql.SpreadCdsHelper(spread, ql.Period(term), *dates, recovery, discount, *rest)
        for term, spread in by_term.items()
    ]
    curve = ql.PiecewiseFlatHazardRate(ql.Settings.instance().evaluationDate, helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.DefaultProbabilityTermStructureHandle(curve)


def peer_cds(trade, engine, rebate=False):
    """Traded today. With ``rebate``, the buyer gets the accrued coupon at cash settlement."""
    today = ql.Settings.instance().evaluationDate
    start = to_ql(trade.get("start", today.ISO()))
    rules = (ql.Period("3M"), _WEEKENDS, ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False)
    schedule = ql.Schedule(start, to_ql(trade["end"]), *rules)
    if schedule[len(schedule) - 1] != to_ql(trade["end"]):  # that rule moves an end to the next roll date
        days = [day for day in schedule if day < to_ql(trade["end"])] + [to_ql(trade["end"])]
        schedule = ql.Schedule(days, _WEEKENDS, ql.Following, ql.Unadjusted, rules[0], *rules[4:])
    if "start" not in trade:
        start = schedule[0]  # the engine moves it to tomorrow
    side = ql.Protection.Buyer if trade["side"] == "buy" else ql.Protection.Seller
    terms = (
        schedule,
        ql.Following,
        ql.Actual360(),
        True,
        True,
        start,
        max(start, _WEEKENDS.advance(today, 3, ql.Days)),
    )
    rest = (ql.FaceValueClaim(), ql.Actual360(True), rebate, today)
    swap = ql.CreditDefaultSwap(side, trade["notional"], 0.0, trade["coupon"], *terms, *rest)
    swap.setPricingEngine(engine)
    return swap
