"""An index's forward level in each month, solved from zero-coupon swaps.

A level is a trend times its calendar month's seasonal factor. The trend is ``I(base) (1 + z)^t``, where
``base`` is the month that today's swaps start from, ``t`` the ACT/ACT years since, and ``z`` the zero rate.
Up to the first pillar it is log-linear from the last fixing. Beyond the last, ``z`` is flat.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.curves.group import BASIS_POINT
from core.dates.daycount import year_fraction
from core.dates.days import LAST_DATE, day_number, month_of, month_start
from core.errors import InputError
from core.inflation.references import History, parts

IndexInterpolation = Literal["linear_zero", "log_linear"]

MONTHS = 12

_LAST_MONTH = month_of(day_number(LAST_DATE)) + 1
_MONTHS_AT_ONCE = 480
_TOLERANCE = 1e-14  # in log levels
_ITERATIONS = 30


class IndexShape:
    """All of a curve but its level: its swaps run from the reference ``start`` to ``ends`` over ``years``.

    Its parameters are ``log(1 + z)`` at each pillar, then the logs of the twelve seasonal factors.
    Arrays by month begin at ``first``. The months that the swaps read must not lack a fixing.
    """

    def __init__(
        self, history: History, start: int, ends: Ints, years: Floats, interpolation: IndexInterpolation
    ) -> None:
        self.history = history
        self.years = years
        self.references = np.append(ends, start)
        # On a month's first day an interpolated swap reads one month only, so that one is its pillar.
        self.pillars = parts(ends)[1]
        self.base = self.first = min(int(parts(self.references)[0][-1]), history.last)
        self._linear = interpolation == "linear_zero"
        months = np.arange(self.first, _LAST_MONTH + 1)
        times = year_fraction("ACT/ACT", month_start(np.array([self.base])), month_start(months))
        last, knots = history.last - self.first, times[self.pillars - self.first]
        reached = np.clip((times - times[last]) / (knots[0] - times[last]), 0.0, 1.0)
        self._scale = np.where(reached < 1, reached * knots[0], times)
        self._weights = np.column_stack([np.interp(times, knots, each) for each in np.eye(len(knots))])
        if not self._linear:
            inner = (times > knots[0]) & (times < knots[-1])
            self._weights[inner] *= knots / times[inner, None]
        seasons, logs = np.eye(MONTHS)[months % MONTHS], np.log(history.levels[months[: last + 1]])
        self._seasons = seasons - np.outer(reached, seasons[0]) - np.outer(1 - reached, seasons[last])
        self._offset = reached * logs[0] + (1 - reached) * logs[last]
        self._seasons[:last], self._offset[:last] = 0.0, logs[:last]

    def logs(self, parameters: Floats, months: Ints | slice) -> tuple[Floats, Floats]:
        """Log levels in the months, counted from ``first``, and their derivatives; (months, parameters)."""
        rates, factors = parameters[:-MONTHS], parameters[-MONTHS:]
        weights, seasons, scale = self._weights[months], self._seasons[months], self._scale[months]
        if self._linear:
            zero = weights @ np.expm1(rates)
            trend, slopes = np.log1p(zero), weights * np.exp(rates) * (scale / (1 + zero))[:, None]
        else:
            trend, slopes = weights @ rates, weights * scale[:, None]
        return self._offset[months] + scale * trend + seasons @ factors, np.hstack([slopes, seasons])


class Lookup:
    """Reads fixed references from any curve whose months begin at ``first``."""

    def __init__(self, references: Ints, first: int) -> None:
        earlier, later, self._weight = parts(references)
        self.months, places = np.unique(np.concatenate([earlier, later]) - first, return_inverse=True)
        self._earlier, self._later = np.split(places, 2)

    def read(self, logs: Floats) -> tuple[Floats, Floats]:
        """From the log levels of ``months``: each reference's log, and the later month's share in it."""
        levels = np.exp(logs)
        later = self._weight * levels[self._later]
        mixed = (1 - self._weight) * levels[self._earlier] + later
        return np.log(mixed), later / mixed

    def slopes(self, share: Floats, slopes: Floats) -> Floats:
        """Derivatives of the months' logs, (months, n), to those of the references' logs."""
        return (1 - share[:, None]) * slopes[self._earlier] + share[:, None] * slopes[self._later]

    def by_month(self, share: Floats, gradient: Floats) -> Floats:
        """A gradient by the references' logs to one by the months'."""
        later, count = share * gradient, len(self.months)
        summed = np.bincount(self._earlier, gradient - later, count) + np.bincount(self._later, later, count)
        return summed.astype(float)


@dataclass(frozen=True, eq=False)
class IndexCurve:
    """``jacobian`` holds the derivatives of the swaps' log growths by the ``parameters``."""

    shape: IndexShape
    quotes: Floats
    parameters: Floats
    jacobian: Floats
    errors: Floats
    _tables: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    def levels(self, references: Ints) -> Floats:
        """Fixed or forecast. One that lacks a fixing is NaN."""
        levels = self.shape.history.fixed(references)
        ahead = np.isnan(levels) & (self.shape.history.lacking(references) < 0)
        lookup = Lookup(references[ahead], self.shape.first)
        levels[ahead] = np.exp(lookup.read(self.shape.logs(self.parameters, lookup.months)[0])[0])
        return levels

    def table(self, month: int) -> tuple[Floats, Floats]:
        """``shape.logs`` from the first month to that one at least. A tick's books share it."""
        count = ((month - self.shape.first) // _MONTHS_AT_ONCE + 1) * _MONTHS_AT_ONCE
        if count not in self._tables:
            self._tables[count] = self.shape.logs(self.parameters, slice(count))
        return self._tables[count]

    @cached_property
    def response(self) -> Floats:
        """The parameters' moves for 0.0001 in each swap and then in each seasonal factor; square."""
        count, factors = len(self.quotes), np.exp(self.parameters[-MONTHS:])
        inverse = np.linalg.inv(self.jacobian[:, :count])
        moves = np.diag(np.append(np.zeros(count), 1 / factors))
        moves[:count, :count] = inverse * (self.shape.years / (1 + self.quotes))
        moves[:count, count:] = -inverse @ self.jacobian[:, count:] / factors
        return BASIS_POINT * moves


def solve(shape: IndexShape, quotes: Floats, factors: Floats) -> IndexCurve:
    """Newton's method on ``I(end) / I(start) = (1 + quote)^years``, always from the quotes themselves."""
    lookup, count = Lookup(shape.references, shape.first), len(quotes)
    parameters, growth = np.append(np.log1p(quotes), np.log(factors)), shape.years * np.log1p(quotes)
    for _ in range(_ITERATIONS):
        with np.errstate(all="ignore"):
            logs, slopes = shape.logs(parameters, lookup.months)
            read, share = lookup.read(logs)
        slopes = lookup.slopes(share, slopes)
        errors, jacobian = read[:-1] - read[-1] - growth, slopes[:-1] - slopes[-1]
        if not np.isfinite(errors).all():
            break
        if (np.abs(errors) <= _TOLERANCE * (1 + np.abs(growth))).all():
            return IndexCurve(shape, quotes, parameters, jacobian, errors / shape.years)
        parameters[:count] -= np.linalg.solve(jacobian[:, :count], errors)
    raise InputError(f"no curve of {shape.history.name} gives back its swaps; check their quotes and fixings")
