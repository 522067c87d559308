"""Markets for fitted curves: zero-coupon bonds, and the example's market on a desk."""

import csv
from datetime import timedelta

import msgspec
import numpy as np

from core.bonds.targets import BondTargets
from core.dates.days import to_day
from core.errors import Failure
from core.fitted.settings import FitSettings
from core.fitted.solver import Fitter
from core.instruments.context import FlowContext
from core.market.fixings import Fixings
from tests.support.bonds import security
from tests.support.desk import Desk
from tests.support.markets import TODAY
from tests.support.reference import ROOT


def fitter(terms, today=TODAY, **settings):
    bonds = {f"B{place}": security(**each) for place, each in enumerate(terms)}
    return Fitter(
        msgspec.convert(settings, FitSettings), BondTargets(bonds, FlowContext(to_day(today), Fixings()))
    )


def fitted(fitter, quotes):
    curve = fitter.fit(np.array(quotes, float))
    assert not isinstance(curve, Failure), curve
    return curve


def zero_coupons(days):
    """Bonds that settle today and pay so many days later."""
    terms = {"currency": "EUR", "coupon": 0.0, "settlement_lag": 0, "roll": "unadjusted"}
    return [terms | {"maturity": str(TODAY + timedelta(days=int(each)))} for each in days]


def zero_rate_errors(rows, method):
    """Each day's worst error, in basis points, of a fit to rows of spot rates in percent by tenor."""
    tenors = [name for name in rows[0] if name != "date"]
    days = np.array([round(int(name[:-1]) * (365 if name[-1] == "Y" else 365 / 12)) for name in tenors])
    fit, worst = fitter(zero_coupons(days), method=method), []
    for row in rows:
        rates = np.array([float(row[name]) / 100 for name in tenors])
        curve = fitted(fit, 100 * np.exp(-rates * days / 365))
        worst.append(1e4 * np.abs(curve.log_discount(to_day(TODAY) + days) * 365 / days + rates).max())
    return np.array(worst)


EXAMPLE = ROOT / "examples" / "fitted-curves"
with (EXAMPLE / "quotes.csv").open() as _file:
    MARKET = {row["key"]: float(row["value"]) for row in csv.DictReader(_file)}
_BONDS = "[bonds]" + (EXAMPLE / "config.toml").read_text().partition("[bonds]")[2]
_FIXINGS = {"EUR-EURIBOR-6M": {"2026-03-18": 0.02192}}


def bond(trade_id="B1", **terms):
    return {"id": trade_id, "book": "rates", "type": "bond", "side": "buy", "notional": 1e7, **terms}


def desk_of(*trades, config="", market=MARKET, day=TODAY, fixings=_FIXINGS):
    """With the example's bonds, and the fitted curves of ``config``."""
    desk = Desk(f"[output]\nprices_seconds = 0\n{config}\n{_BONDS}", day)
    desk.fix(fixings).tick(market).book(*trades).cycle()
    assert desk.rejects == []
    return desk


def bumped_ladder(desk, keys, size=0.02):
    """Central differences, for a basis point of each rate or of each bond's published yield."""
    table, found = desk.parameters["bonds/EUR"]["values"], {}
    steps = {
        f"BOND/PRICE/{name}": -1e-4 * duration * dirty
        for name, duration, dirty in zip(table["ids"], table["duration"], table["dirty_price"], strict=True)
    }
    for key in keys:
        pvs = []
        for sign in (1, -1):
            desk.tick({key: MARKET[key] + sign * size * steps.get(key, 1e-4)}).cycle()
            pvs.append(desk.pv())
        desk.tick({key: MARKET[key]})
        found[key] = (pvs[0] - pvs[1]) / (2 * size)
    desk.cycle()
    return found


def book_hedges(desk):
    """Books the published hedges, and returns the ladder that is left."""
    for hedge in desk.hedges["rates"]["hedges"]:
        signed = hedge["notional"] * (1 if hedge["side"] in ("buy", "receive") else -1)
        trade = desk.engine.ledger.hedge_trade("EUR", hedge["key"], signed)
        desk.book(msgspec.to_builtins(trade) | {"book": "rates"})
    desk.cycle()
    assert desk.rejects == []
    return desk.hedges["rates"]["ladder"]["EUR"]
