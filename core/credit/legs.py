"""The legs of CDS in the ISDA standard model, for many names at once.

Time is cut wherever a forward rate, a hazard or a contract changes. Each leg is then a weighted sum, over
the segments, of three integrals that have closed forms. Days end at midnight, so protection from tomorrow
begins now. Dates follow QuantLib's ISDA engine, with its half-day bias in the accrual on default.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.curves.interpolation import CurveShape
from core.dates.cds_dates import DAYS_A_YEAR, accrued_years, coupons, settlement_day
from core.dates.daycount import DAYS_PER_YEAR

_SERIES_BELOW = 1e-3  # where the closed forms of the moments cancel
_CELLS_AT_ONCE = 8000  # arrays of this size stay in the cache, and need no fresh pages

Knots = tuple[int, ...]


class Contract(NamedTuple):
    """The first day of protection, which is tomorrow or later, and the maturity."""

    start: int
    end: int


class Rates(NamedTuple):
    """By segment: the discount factor at its start, its log's fall, and the factor a day after its end."""

    start: Floats
    fall: Floats
    paid: Floats
    settle: float


class State(NamedTuple):
    """``protection`` pays one on default, and ``annuity`` is a coupon of one; each is (names, contracts).

    ``terms`` is (6, names, segments), for ``Legs.slopes``.
    """

    protection: Floats
    annuity: Floats
    terms: Sequence[Floats]
    knots: Knots


class Legs:
    """``accrued`` is each contract's accrual at step-in, in years. The annuity includes it."""

    def __init__(self, contracts: Sequence[Contract], knots: Iterable[int], discount: CurveShape) -> None:
        """``knots`` are those of all the hazard curves that will be used."""
        today, self.discount = discount.today, discount
        periods = [coupons(*each) for each in contracts]
        observed = [np.maximum(each.pay - 1, today + 1) for each in periods]
        own = np.concatenate([[today], *observed, *([start - 1, end] for start, end in contracts)])
        days = np.union1d(own, [day for day in (*knots, *discount.knots) if today < day < own.max()])
        self._days: Ints = days.astype(np.int64)
        left, right = self._days[:-1], self._days[1:]
        self.protects, self.on_default, self.on_moment, self.on_survival = np.zeros(
            (4, len(contracts), len(left))
        )
        for row, ((start, end), period, seen) in enumerate(zip(contracts, periods, observed, strict=True)):
            self.protects[row] = (left >= start - 1) & (right <= end)
            accruing = np.flatnonzero((left >= start - 1) & (right <= seen[-1]))
            since = period.start[np.searchsorted(seen, right[accruing])]
            self.on_default[row, accruing] = (left[accruing] - since + 1.5) / DAYS_A_YEAR
            self.on_moment[row, accruing] = (right - left)[accruing] / DAYS_A_YEAR
            np.add.at(
                self.on_survival[row],
                np.searchsorted(right, seen),
                (period.end - period.start) / DAYS_A_YEAR,
            )
        self.accrued: Floats = np.array(
            [accrued_years(*each) * (each.start == today + 1) for each in contracts]
        )
        reads = discount_weights(discount, np.concatenate([self._days, right + 1, [settlement_day(today)]]))
        self.at_days, self.at_payments, self.at_settlement = (
            reads[: len(days)],
            reads[len(days) : -1],
            reads[-1],
        )
        self._spans: dict[Knots, Floats] = {}
        self._rates: tuple[Floats, Rates] | None = None

    def rates(self, coefficients: Floats) -> Rates:
        """From the discount curve's coefficients."""
        if self._rates is None or self._rates[0] is not coefficients:
            logs, paid = self.at_days @ coefficients, np.exp(self.at_payments @ coefficients)
            settle = float(np.exp(self.at_settlement @ coefficients))
            self._rates = coefficients, Rates(np.exp(logs[:-1]), -np.diff(logs), paid, settle)
        return self._rates[1]

    def at(self, hazards: Floats, knots: Knots, rates: Rates) -> State:
        """``hazards`` is (names, knots); the last goes on for ever.

        With ``h`` the hazard's integral over a segment and ``x`` that plus the rate's, the ``n``th moment of
        default in it is ``h`` times the risky factor at its start times ``int u^n exp(-x u) du`` over 0 to 1.
        """
        summed = hazards @ self.span(knots).T
        own = summed[:, 1:] - summed[:, :-1]
        alive, x = np.exp(-summed), own + rates.fall
        x[x == 0] = 1e-100
        gone = -np.expm1(-x)
        mean = gone / x
        moment = np.where(np.abs(x) < _SERIES_BELOW, 0.5 - x * (1 / 3 - x / 8), (mean + gone - 1) / x)
        risky, survived = alive[:, :-1] * rates.start, alive[:, 1:] * rates.paid
        weight = risky * own
        lost = weight * mean
        annuity = (
            lost @ self.on_default.T + (weight * moment) @ self.on_moment.T + survived @ self.on_survival.T
        )
        return State(lost @ self.protects.T, annuity, (own, risky, x, mean, moment, survived), knots)

    def slopes(self, state: State, names: Ints, protection: Floats, annuity: Floats) -> tuple[Floats, Floats]:
        """The derivatives of sums of legs by the hazards and by the discount curve's coefficients.

        Each row is one of ``names``, with weights on the legs of each contract.
        """
        terms, span = moments(state), self.span(state.knots)
        by_hazards, by_rates = (
            np.empty((len(names), span.shape[1])),
            np.empty((len(names), len(self.at_settlement))),
        )
        size = max(_CELLS_AT_ONCE // len(self.at_payments), 1)
        for rows in (slice(first, first + size) for first in range(0, len(names), size)):
            own, mean, moment, second, survived = (each.take(names[rows], axis=0) for each in terms)
            on_default = protection[rows] @ self.protects + annuity[rows] @ self.on_default
            on_moment = annuity[rows] @ self.on_moment
            direct = on_default * mean + on_moment * moment
            through = own * (on_default * moment + on_moment * second)  # minus the derivative by x
            value, paid, by_own = (
                own * direct,
                (annuity[rows] @ self.on_survival) * survived,
                direct - through,
            )
            by_hazards[rows] = (by_own - paid) @ span[1:] - (by_own + value) @ span[:-1]
            by_rates[rows] = (
                (value - through) @ self.at_days[:-1] + through @ self.at_days[1:] + paid @ self.at_payments
            )
        return by_hazards, by_rates

    def span(self, knots: Knots) -> Floats:
        if knots not in self._spans:
            self._spans[knots] = spans(self.discount.today, knots, self._days)
        return self._spans[knots]


def moments(state: State) -> tuple[Floats, ...]:
    """By name and segment: the hazard's integral, three moments of default over that, and paid survival."""
    own, risky, x, mean, moment, survived = state.terms
    second = np.where(np.abs(x) < _SERIES_BELOW, 1 / 3 - x / 4, (2 * moment - 1) / x + mean)
    return own, risky * mean, risky * moment, risky * second, survived


def spans(today: int, knots: Knots, days: Ints) -> Floats:
    """The years for which each hazard has applied by each day; (days, knots)."""
    starts = np.array([today, *knots[:-1]])
    widths = np.append(np.diff(starts), np.inf)
    return np.asarray(np.clip(days[:, None] - starts, 0, widths) / DAYS_PER_YEAR)


def discount_weights(shape: CurveShape, days: Ints) -> Floats:
    """The matrix from a curve's coefficients to its log discount factors on these days."""
    (columns, weights), matrix = shape.weights(days), np.zeros((len(days), len(shape.lift)))
    np.add.at(matrix, (np.arange(len(days))[:, None], columns), weights)
    return matrix
