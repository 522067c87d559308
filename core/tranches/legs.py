"""A tranche's legs, as weights on its expected loss and notional at the nodes of a quarterly grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import Contract, discount_weights
from core.credit.plan import Pool
from core.curves.curve import Curve
from core.curves.interpolation import CurveShape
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
    """Its own dates, and its two legs on them."""
    dates, days, legs = _payments(contract)
    protection, annuity = factors(discount, days) @ legs
    return dates, protection, annuity


def _payments(contract: Contract) -> tuple[Ints, Ints, Floats]:
    """Its own dates, the days on which it pays, and what each leg pays then; (2, days, dates).

    Defaults fall in the middle of their period.
    """
    periods = coupons(*contract)
    dates = np.concatenate([[contract.start - 1], periods.pay[:-1] - 1, [contract.end]])
    middle, at = (dates[:-1] + dates[1:] + 1) // 2, np.eye(len(dates))
    accrued, whole = ((end - periods.start)[:, None] / DAYS_A_YEAR for end in (middle + 1, periods.end))
    change = at[1:] - at[:-1]
    legs = np.array([np.vstack([change, 0 * change]), np.vstack([-accrued * change, whole * at[1:]])])
    return dates, np.append(middle, periods.pay), legs


class NodeLegs:
    """Some contracts' legs on the nodes, laid out once for any curve of one shape."""

    def __init__(self, contracts: Sequence[Contract], nodes: Ints, shape: CurveShape) -> None:
        payments = [_payments(each) for each in contracts]
        days = np.full((len(contracts), max(len(each[1]) for each in payments)), shape.today)
        self._amounts = np.zeros((2, *days.shape, len(nodes)))
        for row, (dates, own, legs) in enumerate(payments):
            days[row, : len(own)], self._amounts[:, row, : len(own)] = own, legs @ interpolation(nodes, dates)
        reads = discount_weights(shape, np.append(days, settlement_day(shape.today)))
        reads = np.column_stack([np.ones(len(reads)), reads])
        self._reads, self._settling = reads[:-1].reshape(*days.shape, -1).transpose(0, 2, 1).copy(), reads[-1]
        self._accrued = np.array(
            [accrued_years(*each) * (each.start == shape.today + 1) for each in contracts]
        )
        self._last: tuple[Curve, Weights] | None = None

    def weights(self, discount: Curve) -> Weights:
        if self._last is None or self._last[0] is not discount:
            z = discount.coefficients
            protection, annuity = (self._reads * np.exp(z @ self._reads[:, 1:])[:, None]) @ self._amounts
            settle = self._settling * np.exp(self._settling[1:] @ z)
            self._last = discount, Weights(protection, annuity, settle, self._accrued)
        return self._last[1]


def interpolation(nodes: Ints, dates: Ints) -> Floats:
    """Linear in time, which keeps every order among tranches and dates; (dates, nodes)."""
    position = np.interp(dates, nodes, np.arange(len(nodes)))
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(len(nodes))), 0))


def factors(discount: Curve, days: Ints) -> Floats:
    """Discount factors, above their derivatives by the curve's coefficients."""
    reads = discount_weights(discount.shape, days)
    return np.asarray(np.vstack([np.ones(len(days)), reads.T]) * np.exp(reads @ discount.coefficients))
