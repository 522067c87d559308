"""Markets for fitted curves: simulated bonds, the ECB's history, and the gilts of Filipović's table 4.2."""

from datetime import date, timedelta

import msgspec
import numpy as np

from core.bonds.targets import BondTargets
from core.curves.solver import Failure
from core.dates.days import to_day
from core.fitted.settings import FitSettings
from core.fitted.solver import Fitter
from core.instruments.context import FlowContext
from core.market.fixings import Fixings
from tests.support.bonds import security
from tests.support.markets import TODAY

GILT_DAY = date(1996, 9, 4)
GILTS = [  # coupon, maturity, dirty price
    (0.10, "1996-11-15", 103.82),
    (0.0975, "1998-01-19", 106.04),
    (0.1225, "1999-03-26", 118.44),
    (0.09, "2000-03-03", 106.28),
    (0.07, "2001-11-06", 101.15),
    (0.0975, "2002-08-27", 111.06),
    (0.085, "2005-12-07", 106.24),
    (0.0775, "2006-09-08", 98.49),
    (0.09, "2008-10-13", 110.87),
]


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
