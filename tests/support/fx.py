"""The simulated market of examples/cross-currency, and QuantLib's side of any EUR/USD market."""

import csv
import json
from functools import cache

import QuantLib as ql

from streamer.config import parse_config
from streamer.engine.engine import Engine
from tests.support.desk import Desk
from tests.support.markets import ESTER, SOFR, TODAY
from tests.support.quantlib import to_ql
from tests.support.reference import ROOT

FOLDER = ROOT / "examples" / "cross-currency"
with (FOLDER / "quotes.csv").open() as _file:
    MARKET = {row["key"]: float(row["value"]) for row in csv.DictReader(_file)}
EURUSD = {key: value for key, value in MARKET.items() if "GBP" not in key}
_LINES = (FOLDER / "trades.jsonl").read_text().splitlines()
# The seasoned one needs fixings.
TRADES = [json.loads(line) | {"trade_date": str(TODAY)} for line in _LINES if '"B3"' not in line]
SPOT, POINTS, BASIS = "FX/RATE/EUR/USD", "FXFWD/RATE/EUR/USD/", "CC_BASIS_SWAP/BASIS_SPREAD/USD/1D/EUR/1D/"
FX_DAYS = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
SOFR_DAYS = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))

_parsed = cache(parse_config)  # its calendars take longer to build than most tests to run


def opened(trades=(), market=EURUSD, config="", fixings=None, day=TODAY, reporting="USD", curves=False):
    """The parameters topic is left out, unless the ``curves`` are wanted."""
    text = f'[output]\nprices_seconds = 0\nparameters_seconds = 0\n[fx]\nreporting_currency = "{reporting}"\n'
    desk = Desk(date=None)
    desk.engine = Engine(_parsed(text + config), left_out=() if curves else ("parameters",))
    desk.roll(day).fix(fixings or {}).tick(market)
    desk.book(*({**each, "book": "B"} for each in trades)).cycle()
    return desk


def forward(trade_id="F", **terms):
    usual = {"type": "fx_forward", "pair": "EUR/USD", "side": "buy", "notional": 1e7, "fx_rate": 1.1}
    return {"id": trade_id, **usual, "end": "2027-01-15", **terms}


def currency_swap(trade_id="C", **terms):
    usual = {"type": "cross_currency_swap", "index": ESTER, "other_index": SOFR, "side": "receive"}
    sized = {"notional": 1e7, "other_notional": 1.12e7, "spread": -0.002}
    trade = {"id": trade_id, **usual, **sized, "start": "2026-06-17", "end": "2034-06-17", **terms}
    return {name: value for name, value in trade.items() if value is not None}


def published_curve(message):
    """A curve as a subscriber would rebuild it."""
    values = message["values"]
    curve = ql.DiscountCurve(
        [to_ql(each) for each in values["dates"]], values["discount"], ql.Actual365Fixed()
    )
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def bootstrapped(today, quotes, keys, discount, euro, dollar, calendar):
    """QuantLib's curve of euros under dollar collateral, from these forwards and resetting swaps."""
    ql.Settings.instance().evaluationDate = to_ql(today)
    helpers = []
    for key in keys:
        term = key.rpartition("/")[2]
        if key.startswith("FXFWD"):
            lag = {"ON": 0, "TN": 1}.get(term, 2)
            period, roll = ql.Period("1D" if term[-1] == "N" else term), ql.ModifiedFollowing
            # QuantLib takes the rate of the near date, which before spot is spot less the points between.
            near = quotes[SPOT] - sum(quotes[POINTS + each] / 1e4 for each in ("ON", "TN")[lag:])
            dates = period, lag, FX_DAYS, roll if term[-1] in "MY" else ql.Following, True
            points = ql.makeQuoteHandle(quotes[key] / 1e4)
            helpers.append(ql.FxSwapRateHelper(points, ql.makeQuoteHandle(near), *dates, False, discount))
            continue
        terms = ql.makeQuoteHandle(quotes[key]), ql.Period(term), 2, calendar, ql.ModifiedFollowing, False
        terms += euro, dollar, discount, False, True
        paid = ql.Quarterly, 2 if isinstance(euro, ql.OvernightIndex) else 0, ql.Quarterly
        helpers.append(ql.MtMCrossCurrencyBasisSwapRateHelper(*terms, False, *paid, 2, FX_DAYS))
    return ql.PiecewiseLogLinearDiscount(to_ql(today), helpers, ql.Actual365Fixed())
