"""A quoted bond's price after a move of interest rates."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.bonds.flows import BondFlows
from core.bonds.schedule import coupon_schedule
from core.bonds.terms import MOST_BONDS, Security
from core.bonds.yields import yields
from core.dates.daycount import DAYS_PER_YEAR
from core.instruments.context import FlowContext
from core.market.fixings import Fixings


def years_to_reset(bond: Security, today: int) -> float:
    """Return a floating bond's duration to rates: the years from settlement until its coupon is set anew."""
    schedule, settlement = coupon_schedule(bond, today), bond.settlement(today)
    if bond.index is None or bond.index.overnight or not len(schedule.end):
        return 0.0
    return max(int(schedule.end[schedule.period_at(settlement)]) - settlement, 0) / DAYS_PER_YEAR


def shifted_price(bond: Security, price: float, shift: float, today: int) -> float:
    """Return the price per 100, as it is quoted, once rates have risen by ``shift``, a decimal.

    A fixed bond's yield rises by as much. A floating bond keeps its margin over its index, so it loses only
    on the coupon that is already set. A price that has no yield stays as it is.
    """
    if bond.index:
        return price * math.exp(-shift * years_to_reset(bond, today))
    if (held := _at_yield(bond, price, today)) is None:
        return price
    if (growth := 1 + (held.rate + shift) * held.period) <= 0:
        return price
    return float(held.amounts @ growth ** (-held.times / held.period)) - held.unquoted


class _AtYield(NamedTuple):
    """The flows that a buyer gets. The yield ``rate`` compounds once in each ``period`` of years."""

    amounts: Floats
    times: Floats
    rate: float
    period: float
    unquoted: float


@lru_cache(maxsize=2 * MOST_BONDS)  # Every scenario starts from the same price.
def _at_yield(bond: Security, price: float, today: int) -> _AtYield | None:
    flows = BondFlows([bond], FlowContext(today, Fixings()))
    amounts, accrued, _ = flows.amounts()
    unquoted = 0.0 if bond.quoted_dirty else float(accrued[0])
    rate = float(yields(flows, amounts, np.array([price + unquoted])).rate[0])
    if not math.isfinite(rate):
        return None
    return _AtYield(amounts * flows.bought, flows.times, rate, float(flows.period[0]), unquoted)
