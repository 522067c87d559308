"""The one-factor Gaussian copula: the law of the number of defaults by each date, at any correlation.

It is worked out at a few correlations, and interpolated between them by a polynomial. One table then serves
every strike, every root and every delta.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.special import normal_cdf, normal_quantile

LOWEST, HIGHEST = 0.003, 0.99  # correlations

_ANGLES = math.asin(math.sqrt(LOWEST)), math.asin(math.sqrt(HIGHEST))
_UNIFORM_POINTS, _DISTINCT_POINTS = 32, 16
# The probit of the default probability given the factor. Its step is under its deviation at ``LOWEST``.
_PROBITS, _PROBIT_STEP = np.linspace(-6.0, 5.5, 231, retstep=True)
_SCAN = np.sin(np.linspace(*_ANGLES, 120)) ** 2
_FACTOR_REACH, _NAME_REACH = 6.0, 5.5  # in deviations
_TINY, _NEGLIGIBLE = 1e-15, 1e-7
_NAMES_AT_ONCE = 16
_BUMP = 1e-4
# Of the default threshold, in which a law bends over 0.11 or more. These give it to 1e-11 at worst.
_CELL_WIDTH, _CELL_POINTS = 0.25, 16
_ORDERS = np.arange(_CELL_POINTS)
_DERIVATIVE = np.vstack([np.polynomial.chebyshev.chebder(np.eye(_CELL_POINTS)), np.zeros(_CELL_POINTS)])


class CopulaTable(NamedTuple):
    """Chebyshev coefficients in the correlation; (coefficients, dates, states).

    ``by_chance`` is the derivative of a date's ``law`` by that date's mean probability of default.
    """

    law: Floats
    by_chance: Floats

    def of(self, payoffs: Floats) -> "CopulaTable":
        """With the expectations of these, (columns, states), in the place of the states."""
        return CopulaTable(self.law @ payoffs.T, self.by_chance @ payoffs.T)

    def basis(self, correlation: Floats) -> Floats:
        """Times anything that is linear in the table, it gives that at each correlation."""
        return _basis(correlation, len(self.law))

    def root(self, coefficients: Floats, target: float) -> float:
        """The lowest correlation at which something has the target value, or NaN."""
        misses = _scan(len(self.law)) @ coefficients - target
        if not len(crossings := np.flatnonzero(misses[:-1] * misses[1:] <= 0)):
            return math.nan
        (low, high), (at_low, at_high) = (
            each[crossings[0] : crossings[0] + 2].tolist() for each in (_SCAN, misses)
        )
        for _ in range(4):
            if at_low != at_high:
                low, high, at_low = high, high - at_high * (high - low) / (at_high - at_low), at_high
                at_high = self.at(coefficients, high) - target
        return float(high)

    def at(self, coefficients: Floats, correlation: float) -> float:
        """``basis(correlation) @ coefficients``, with less overhead."""
        angle = math.asin(math.sqrt(min(abs(correlation), 1)))
        place = min(max((2 * angle - sum(_ANGLES)) / (_ANGLES[1] - _ANGLES[0]), -1), 1)
        return float(np.cos(math.acos(place) * np.arange(len(coefficients))) @ coefficients)


class UniformCopula:
    """Of a pool of like names. Its tables hold the expectations of some ``payoffs``, (columns, states).

    Each is a polynomial in a date's default threshold, inside a cell of those that is worked out once.
    """

    def __init__(self, payoffs: Floats) -> None:
        self._payoffs = payoffs
        self._narrow = len(payoffs) < payoffs.shape[1]  # so that a cell of them is smaller than one of laws
        self._cells: dict[float, Floats] = {}

    def table(self, chances: Floats) -> CopulaTable:
        payoffs, dates = self._payoffs, np.flatnonzero(~(chances <= _TINY))
        threshold = normal_quantile(np.minimum(chances[dates], 1 - _TINY))
        cells, place = np.divmod(threshold / _CELL_WIDTH, 1)
        basis = np.cos(np.arccos(2 * place - 1)[:, None] * _ORDERS)
        per_chance = math.sqrt(2 * math.pi) * np.exp(threshold**2 / 2) * 2 / _CELL_WIDTH
        weights = np.stack([basis, basis @ _DERIVATIVE * per_chance[:, None]], axis=1)
        sums = np.zeros((len(chances), 2, _UNIFORM_POINTS * min(payoffs.shape)))
        for date, cell, own in zip(dates.tolist(), cells.tolist(), weights, strict=True):
            np.matmul(own, self._cell(cell), out=sums[date])
        table = sums.reshape(len(chances), 2, _UNIFORM_POINTS, -1)
        law, slope = (table if self._narrow else table @ payoffs.T).transpose(1, 2, 0, 3)
        law[0] += np.outer(1 - chances, payoffs[:, 0]) + np.outer(chances, payoffs[:, -1])
        slope[0, dates] += payoffs[:, -1] - payoffs[:, 0]
        return CopulaTable(law, slope)

    def _cell(self, cell: float) -> Floats:
        if cell not in self._cells:
            laws = _cell_laws(cell, self._payoffs.shape[1] - 1)
            self._cells[cell] = (laws @ self._payoffs.T if self._narrow else laws).reshape(_CELL_POINTS, -1)
        return self._cells[cell]


def uniform_table(chances: Floats, names: int) -> CopulaTable:
    return UniformCopula(np.eye(names + 1)).table(chances)


@lru_cache(maxsize=64)  # of half a megabyte for 125 names, of which ten years read about ten
def _cell_laws(cell: float, names: int) -> Floats:
    """Chebyshev coefficients in the threshold, of those in the correlation, of what ``_binomials`` leaves.

    Given the factor, the count is binomial. The integral runs over the probit, so one set of binomials
    serves all thresholds and correlations.
    """
    correlation, inverse = _points(_UNIFORM_POINTS)
    angles = np.pi * (_ORDERS + 0.5) / _CELL_POINTS
    threshold = _CELL_WIDTH * (cell + (1 + np.cos(angles)) / 2)
    load, rest = np.sqrt(correlation)[:, None], np.sqrt(1 - correlation)[:, None]
    factor = (threshold[:, None, None] - rest * _PROBITS) / load
    density = np.exp(np.maximum(-(factor**2) / 2, -200)) * (
        rest / load * _PROBIT_STEP / math.sqrt(2 * math.pi)
    )
    laws = (inverse @ (density @ _binomials(names))).reshape(_CELL_POINTS, -1)
    return np.reshape(np.linalg.inv(np.cos(angles[:, None] * _ORDERS)) @ laws, (-1, names + 1))


def distinct_table(chances: Floats, most: int) -> CopulaTable:
    """``chances`` is (dates, names). Its derivative scales all hazards alike."""
    correlation, inverse = _points(_DISTINCT_POINTS)
    bumped = 1 - (1 - chances) ** (1 + _BUMP)
    law, moved = (
        np.array([distinct_law(each, rho, most) for rho in correlation]) for each in (chances, bumped)
    )
    by_chance = (moved - law) / np.maximum((bumped - chances).mean(axis=1), _TINY)[:, None]
    return CopulaTable(np.tensordot(inverse, law, 1), np.tensordot(inverse, by_chance, 1))


def distinct_law(chances: Floats, correlation: float, most: int, points: int = 32) -> Floats:
    """By recursion over the names (Andersen, Sidenius and Basu, 2003); (dates, names) to (dates, states).

    Counts from ``most`` on keep only their probability and their mean, which is all that lower strikes need.
    """
    (dates, names), load, rest = chances.shape, math.sqrt(correlation), math.sqrt(1 - correlation)
    most, threshold = min(most, names - 1), normal_quantile(np.clip(chances, _TINY, 1 - _TINY)).T
    low, high = _reach(threshold, load, rest, most)
    step = (high - low) / points
    factor = low + step * (np.arange(points) + 0.5)
    given = np.minimum(
        normal_cdf((threshold[:, :, None] - load * factor) / rest).reshape(names, -1), 1 - 1e-12
    )
    counts, moved = np.zeros((most + 1, dates * points)), np.empty((most, dates * points))
    counts[0], lower, upper = 1.0, counts[:-1], counts[1:]
    for group in np.array_split(given, -(-names // _NAMES_AT_ONCE)):
        # In odds, a name takes two operations and not three. A group is scaled back before it can overflow.
        for odds in group / (1 - group):
            upper += np.multiply(lower, odds, out=moved)
        counts *= (1 - group).prod(axis=0)
    law = np.zeros((dates, names + 1))
    law[:, : most + 1] = (counts.reshape(-1, dates, points) * step * _density(factor)).sum(axis=2).T
    # Above the reach none defaults. This is the rest of the midpoint sum, by Euler and Maclaurin.
    edge = (step**2 / 24 - 7 * step**4 / 5760 * (high**2 - 3)) * high * _density(high)
    law[:, 0] += (normal_cdf(-high) - edge)[:, 0]
    beyond, mean = 1 - law.sum(axis=1), chances.sum(axis=1) - law @ np.arange(names + 1)
    law[:, -1] = (mean - most * beyond) / (names - most)
    law[:, most] += beyond - law[:, -1]
    return law


def _reach(threshold: Floats, load: float, rest: float, most: int) -> tuple[Floats, Floats]:
    """By date: below the first factor more than ``most`` names default, and above the second none."""
    names, ordered = len(threshold), np.sort(threshold, axis=0)[:, :, None]
    enough = (most + 5 * math.sqrt(most) + 6) / (0.75 * names)  # for three names in four to have
    low = ordered[0] - _NAME_REACH * rest
    if enough < 1:
        low = np.maximum(low, ordered[names // 4] - rest * normal_quantile(np.array(enough)))
    low = np.clip(low / load, -_FACTOR_REACH, _FACTOR_REACH - 0.01)
    factors = low + (_FACTOR_REACH - low) * np.linspace(0.02, 1, 50)
    matters = names * normal_cdf((ordered[-1] - load * factors) / rest) * normal_cdf(-factors) > _NEGLIGIBLE
    return low, np.take_along_axis(factors, np.minimum(matters.sum(axis=1), 49)[:, None], 1)


def _density(factor: Floats) -> Floats:
    return np.exp(-(factor**2) / 2) / math.sqrt(2 * math.pi)


def _basis(correlation: Floats, count: int) -> Floats:
    place = (2 * np.arcsin(np.sqrt(np.minimum(np.abs(correlation), 1))) - sum(_ANGLES)) / (
        _ANGLES[1] - _ANGLES[0]
    )
    place = np.minimum(np.maximum(place, -1), 1)
    return np.asarray(np.cos(np.arccos(place)[..., None] * np.arange(count)))


@lru_cache
def _points(count: int) -> tuple[Floats, Floats]:
    """The correlations to work at, and the matrix from values there to coefficients."""
    places = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    correlation = np.sin((sum(_ANGLES) + places * (_ANGLES[1] - _ANGLES[0])) / 2) ** 2
    return correlation, np.asarray(np.linalg.inv(_basis(correlation, count)), float)


@lru_cache
def _scan(count: int) -> Floats:
    return _basis(_SCAN, count)


@lru_cache(maxsize=16)
def _binomials(names: int) -> Floats:
    """Less the law in which all default or none does, so that they vanish at both ends of the probits."""
    counts, chance, safe = np.arange(names + 1), normal_cdf(_PROBITS), normal_cdf(-_PROBITS)
    choices = np.array([math.log(math.comb(names, count)) for count in range(names + 1)])
    logs = choices + np.log(chance)[:, None] * counts + np.log(safe)[:, None] * (names - counts)
    binomials: Floats = np.exp(np.maximum(logs, -200))
    binomials[:, 0] -= safe
    binomials[:, -1] -= chance
    return binomials
