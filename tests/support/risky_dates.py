"""A name with risky dates, and CDS on any law of default by a plain sum over days."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from core import build_hazards
from core.dates.cds_dates import coupons, settlement_day
from core.dates.days import to_day
from streamer.config import parse_config
from tests.support.credit import ACME, RATES, built
from tests.support.markets import TODAY

BOND = date(2028, 2, 15)
HUMPED = {"6M": 0.012, "1Y": 0.0125, "2Y": 0.0265, "3Y": 0.0232, "5Y": 0.0208, "7Y": 0.0201, "10Y": 0.0198}


def keyed(by_term, style="CREDIT_SPREAD"):
    return {f"CDS/{style}/{ACME}/{term}": value for term, value in by_term.items()}


def risky_config(dates=f"{{date = {BOND}}}"):
    return f"[output]\nprices_seconds = 0\n[credit.names.ACME]\nrisky_dates = [{dates}]\n"


@cache
def curves():
    return built(RATES)[0]


def hazard_set(by_term=HUMPED, config=None):
    return build_hazards(curves(), keyed(by_term), settings=parse_config(config or risky_config()).credit)


def daily_legs(discount, end):
    """For default on each day from tomorrow to ``end``, and then for none: the value of a unit paid then, and
    the clean value of a coupon of one. A default is paid at the end of its day.
    """
    today, last = to_day(TODAY), to_day(end)
    days, (start, stop, pay) = np.arange(today + 1, last + 1), coupons(today + 1, last)
    factors = discount.discount(TODAY + timedelta(days=ahead) for ahead in range(last - today + 9))
    paid = np.append(0.0, np.cumsum((stop - start) / 360 * factors[pay - today]))
    period = np.searchsorted(start, days, side="right") - 1
    annuity = paid[period] + (days - start[period] + 1) / 360 * factors[days - today]
    rebate = (today + 1 - start[0]) / 360 * factors[settlement_day(today) - today]
    return np.append(factors[days - today], 0.0), np.append(annuity, paid[-1]) - rebate


def daily_spread(discount, end, defaults, recovery=0.4):
    """``defaults`` gives the chance of default by so many years."""
    protection, annuity = daily_legs(discount, end)
    chances = np.diff(defaults(np.arange(1, len(annuity)) / 365), prepend=0.0, append=1.0)
    return (1 - recovery) * (chances @ protection) / (chances @ annuity)
