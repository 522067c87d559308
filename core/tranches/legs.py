"""A tranche's legs, as weights on its expected loss and notional at the nodes of a quarterly grid."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import Contract, discount_weights
from core.credit.plan import Pool
from core.curves.curve import Curve
from core.dates.cds_dates import DAYS_A_YEAR, accrued_years, coupons, roll_month, settlement_day
from core.dates.days import month_start

_MOST_STATES = 200  # a larger pool moves in steps of several names
_RECOVERY_STEP = 1e-7


def node_days(today: int, last: int) -> Ints:
    """Today, and the standard maturities up to the first on or after ``last``."""
    days = month_start(np.arange(roll_month(today) + 3, roll_month(max(last - 1, today)) + 4, 3)) + 19
    return np.append(today, days)


class Payoffs(NamedTuple):
    """Tranches' further loss and remaining notional, as shares of the original pool; (..., states)."""

    loss: Floats
    notional: Floats


class Losses(NamedTuple):
    """A state is a number of further defaults. Each takes its loss from the bottom of the pool, and its
    recovery from the top.
    """

    pool: Pool
    recovery: float

    @property
    def states(self) -> int:
        return min(self.pool.size - len(self.pool.defaulted), _MOST_STATES) + 1

    @property
    def levels(self) -> Floats:
        """The pool's whole loss in each state."""
        return self.pool.lost + (1 - self.recovery) * np.linspace(0, self.pool.factor, self.states)

    def payoffs(self, attach: Floats, detach: Floats) -> Payoffs:
        attach, detach, lost = attach[..., None], detach[..., None], self.levels
        top = lost + np.linspace(self.pool.factor, 0, self.states)
        inside = np.clip(lost, attach, detach)
        return Payoffs(inside - inside[..., :1], np.clip(top, attach, detach) - inside)

    def by_recovery(self, attach: Floats, detach: Floats) -> Payoffs:
        """Payoffs are piecewise linear in the recovery. At a kink this is the mean of both sides."""
        up, down = (
            self._replace(recovery=self.recovery + step).payoffs(attach, detach)
            for step in (_RECOVERY_STEP, -_RECOVERY_STEP)
        )
        return Payoffs(*((one - other) / (2 * _RECOVERY_STEP) for one, other in zip(up, down, strict=True)))


class Weights(NamedTuple):
    """Protection on the loss, and a coupon of one on the notional; (contracts, 1 + coefficients, nodes).

    The first row is the weight, and the others its derivatives by the discount curve's coefficients. So
    are those of ``settle``, the discount factor of cash settlement. ``accrued`` is in years, by contract.
    """

    protection: Floats
    annuity: Floats
    settle: Floats
    accrued: Floats


def contract_weights(contract: Contract, discount: Curve) -> tuple[Ints, Floats, Floats]:
    """Its own dates, and its two legs on them. Defaults fall in the middle of their period."""
    periods = coupons(*contract)
    dates = np.concatenate([[contract.start - 1], periods.pay[:-1] - 1, [contract.end]])
    middle = (dates[:-1] + dates[1:] + 1) // 2
    on_default, on_payment = (factors(discount, days) for days in (middle, periods.pay))
    accrued = on_default * (middle + 1 - periods.start) / DAYS_A_YEAR
    protection, annuity = np.zeros((2, len(on_default), len(dates)))
    protection[:, 1:] += on_default
    protection[:, :-1] -= on_default
    annuity[:, 1:] += on_payment * (periods.end - periods.start) / DAYS_A_YEAR - accrued
    annuity[:, :-1] += accrued
    return dates, protection, annuity


def node_weights(contracts: list[Contract], nodes: Ints, discount: Curve) -> Weights:
    today, legs = discount.shape.today, []
    for contract in contracts:
        dates, *own = contract_weights(contract, discount)
        legs.append(np.array(own) @ interpolation(nodes, dates))
    protection, annuity = np.array(legs).transpose(1, 0, 2, 3)
    accrued = np.array([accrued_years(*each) * (each.start == today + 1) for each in contracts])
    return Weights(protection, annuity, factors(discount, np.array([settlement_day(today)]))[:, 0], accrued)


def interpolation(nodes: Ints, dates: Ints) -> Floats:
    """Linear in time, which keeps every order among tranches and dates; (dates, nodes)."""
    position = np.interp(dates, nodes, np.arange(len(nodes)))
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(len(nodes))), 0))


def factors(discount: Curve, days: Ints) -> Floats:
    """Discount factors, above their derivatives by the curve's coefficients."""
    reads = discount_weights(discount.shape, days)
    return np.asarray(np.vstack([np.ones(len(days)), reads.T]) * np.exp(reads @ discount.coefficients))
