"""Dothan's model: ``dx = drift x dt + volatility x dW`` from ``start``
(Filipović, Fixed Income Models, 7.5.3).

It has no closed forms that are fit for use, so bonds come from their differential equation, and options from
quadrature. The bank account's mean is infinite, as in every lognormal short-rate model, so it has no futures.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.special import sici

from core.arrays import Floats, Ints, sparse
from core.models.model import Model, Parameter, Paths, Shifted
from core.models.payoffs import Payoffs
from core.quadrature import normal_nodes

# The bonds' table. Under a rate of 1e-9 a bond is worth one, and over 50 nothing but the shortest has value.
_LOG_STEP, _YEAR_STEP = 0.2, 0.25
_LOGS = np.arange(-104, 21) * _LOG_STEP
_REACH = 5  # nodes on either side, in a difference along the rate
_ORDER = 8  # nodes in an interpolation
_MIDDLE = (_ORDER - 1) / 2
_POLYNOMIALS = np.linalg.inv(np.vander(np.arange(_ORDER) - _MIDDLE))
# The standard normal that drives the rate to an expiry.
_Z_STEP = 0.3
_Z = np.arange(-20, 21) * _Z_STEP
_ROOT_STEP = 0.05  # in root years, on the way to an expiry
_STEPS_A_YEAR = 52  # of the trapezoid rule along a simulated path
_LEAST_LOG = math.log(1e-4)  # a smaller bond is within a hundred times the table's error
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Dothan(Model):
    """The short rate is ``x``."""

    parameters = (
        Parameter("drift", (-1.0, 0.5), (-0.5, 0.3), (-0.04, 0.04), 0.05),
        Parameter("volatility", (1e-4, 1.0), (0.01, 0.8), (0.1, 0.35), 0.02),
        Parameter("start", (1e-5, 1.0), (1e-4, 0.5), (0.015, 0.06), 1e-3),
    )

    drift: float
    volatility: float
    start: float

    def bond(self, time: float, maturity: float, factors: Floats) -> Floats:
        ends = np.array([time, maturity])
        shift = np.diff(self._log_discount(ends) - self._own_log(ends))[0]
        (curve,) = self._sums(np.zeros(1, np.int64), np.diff(ends), np.exp([shift]))
        nodes, weights = _among_logs(np.log(factors[..., 0]))
        return np.asarray((curve[nodes] * weights).sum(axis=-1))

    def options(self, payoffs: Payoffs) -> Floats:
        """The mean payoff over ``z``, the normal that sets ``x`` at expiry, in the forward measure.

        The integrand is smooth up to where the payoff changes sign, so its cardinal series is integrated
        from there. A compounded caplet is taken as a term one that is set a third into its period.
        An option is not a number if a shift has to make up for a bond of ``x`` that is worth next to nothing.
        """
        owner, pv = payoffs.owner, payoffs.amount * self.discount(payoffs.years)
        expiry, tenor = payoffs.expiry + payoffs.tail / 3, payoffs.years - payoffs.expiry[owner]
        distinct, place = np.unique(expiry, return_inverse=True)
        own = self._own_log(expiry[owner] + tenor)
        lost = (own < _LEAST_LOG) & isinstance(self, Shifted)
        amounts = pv * np.exp(np.where(lost, 0.0, self._own_log(distinct)[place[owner]] - own))
        nodes, weights = _among_logs(self._log_rate(distinct[:, None], np.sqrt(distinct)[:, None] * _Z))
        rows = np.arange(len(expiry))[:, None, None]
        swaps = np.einsum(
            "ozn,ozn->oz", self._sums(owner, tenor, amounts)[rows, nodes[place]], weights[place]
        )
        chances = self._forward_chances(distinct)[place]
        swaps += (payoffs.total(pv) - (chances * swaps).sum(axis=1))[:, None]  # so that parity is exact
        values = payoffs.settled(pv, _positive_part(swaps, chances))
        return np.where(np.logical_or.reduceat(lost, payoffs.first), np.nan, values)

    def _log_rate(self, years: Floats, shock: Floats) -> Floats:
        return math.log(self.start) + (self.drift - self.volatility**2 / 2) * years + self.volatility * shock

    def _forward_chances(self, years: Floats) -> Floats:
        """Of each ``z`` in the forward measure: its own chance times ``E[exp(-integral of x) | z]``.

        That mean is carried forward in even steps of the root of time, by the trapezoid rule.
        """
        places = np.sqrt(years) / _ROOT_STEP
        roots = _ROOT_STEP * np.arange(int(places.max()) + _ORDER)[:, None]
        rates, halves = np.exp(self._log_rate(roots**2, roots * _Z)), np.diff(roots**2, axis=0) / 2
        leaving, arriving, means = (
            np.exp(-halves * rates[:-1]),
            np.exp(-halves * rates[1:]),
            [np.ones(len(_Z))],
        )
        for step in range(len(halves)):
            means.append(_given_next(step) @ (means[-1] * leaving[step]) * arriving[step])
        nodes, weights = _lagrange(places, len(means))
        chances = np.einsum("tn,tnz->tz", weights, np.array(means)[nodes])
        chances = np.maximum(chances, _TINY) * np.exp(-(_Z**2) / 2)
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def _sums(self, owner: Ints, tenor: Floats, amounts: Floats) -> Floats:
        """Each owner's bonds of ``x`` alone, at the table's rates; (owners, rates)."""
        table = self._table(tenor)
        nodes, weights = _lagrange(tenor / _YEAR_STEP, len(table))
        shape = (int(owner[-1]) + 1, len(table))
        return np.asarray(
            sparse((weights * amounts[:, None]).ravel(), owner.repeat(_ORDER), nodes.ravel(), shape) @ table
        )

    def _table(self, years: Floats) -> Floats:
        steps = np.max(years, initial=0.0) / _YEAR_STEP + _ORDER
        return _bond_table(self.drift, self.volatility, max(math.ceil(math.log2(steps)), 8))

    def _own_log(self, years: Floats) -> Floats:
        across, shares = _among_logs(np.array(math.log(self.start)))
        today = self._table(years)[:, across] @ shares
        nodes, weights = _lagrange(years / _YEAR_STEP, len(today))
        return np.asarray(np.log(np.maximum((today[nodes] * weights).sum(axis=-1), _TINY)))

    def _log_discount(self, years: Floats) -> Floats:
        return self._own_log(years)

    def _paths(self, times: Floats, steps: Floats, paths: int, random: np.random.Generator) -> Paths:
        """``x`` is drawn from its exact law."""
        now, shock, integral = 0.0, np.zeros(paths), np.zeros((len(times), paths))
        x = np.full((len(times), paths), self.start)
        for place, step in enumerate(steps.tolist()):
            count, x[place] = math.ceil(step * _STEPS_A_YEAR), x[place - 1]
            for _ in range(count):
                now, shock = now + step / count, shock + random.normal(0, math.sqrt(step / count), paths)
                rate = np.exp(self._log_rate(np.array(now), shock))
                integral[place] += (x[place] + rate) * step / count / 2
                x[place] = rate
        level = self._log_discount(times) - self._own_log(times)
        return Paths(x[..., None], np.exp(level[:, None] - integral.cumsum(axis=0)))


@dataclass(frozen=True, kw_only=True)
class DothanPlusPlus(Shifted, Dothan):
    """The short rate is ``x`` plus a function of time."""


@lru_cache(maxsize=4)
def _bond_table(drift: float, volatility: float, doublings: int) -> Floats:
    """Bonds by term and by ``y = log x``: ``dP/dT = (drift - v / 2) dP/dy + (v / 2) d2P/dy2 - x P`` from one,
    with ``v`` the variance a year. Differences are of tenth order, and the steps in time exact.
    """
    first, second = _differences()
    generator = (drift - volatility**2 / 2) * first + volatility**2 / 2 * second - np.diag(np.exp(_LOGS))
    step, table = expm(_YEAR_STEP * generator.T), np.ones((1, len(_LOGS)))
    for _ in range(doublings):
        step[np.abs(step) < 1e-30] = 0  # subnormal numbers are slow
        table, step = np.vstack([table, table @ step]), step @ step
    return table


@cache
def _differences() -> Floats:
    """The first and second derivative over the table's rates, beyond whose ends a bond is flat."""
    offsets, rows = np.arange(-_REACH, _REACH + 1), np.arange(len(_LOGS))[:, None]
    stencils = np.linalg.inv(np.vander(offsets * 1.0, increasing=True))[1:3] * [
        [1 / _LOG_STEP],
        [2 / _LOG_STEP**2],
    ]
    matrices = np.zeros((2, len(_LOGS), len(_LOGS)))
    for matrix, stencil in zip(matrices, stencils, strict=True):
        np.add.at(matrix, (rows, np.clip(rows + offsets, 0, len(_LOGS) - 1)), stencil[None])
    return matrices


@cache
def _given_next(step: int) -> Floats:
    """Takes a function of ``z`` to its mean given the next step's ``z``; the two are jointly normal."""
    correlation, (noise, chances) = step / (step + 1), normal_nodes(12)
    earlier = np.clip(correlation * _Z[:, None] + math.sqrt(1 - correlation**2) * noise, _Z[0], _Z[-1])
    nodes, weights = _lagrange((earlier - _Z[0]) / _Z_STEP, len(_Z))
    cells = nodes + len(_Z) * np.arange(len(_Z))[:, None, None]
    matrix = np.bincount(cells.ravel(), (weights * chances[:, None]).ravel(), len(_Z) ** 2)
    return np.asarray(matrix, float).reshape(len(_Z), len(_Z))


def _among_logs(logs: Floats) -> tuple[Ints, Floats]:
    return _lagrange((np.clip(logs, _LOGS[0], _LOGS[-1]) - _LOGS[0]) / _LOG_STEP, len(_LOGS))


def _lagrange(places: Floats, count: int) -> tuple[Ints, Floats]:
    """The nearest of ``count`` whole numbers to each place, and their weights; (..., nodes)."""
    first = np.clip(places.astype(np.int64) - (_ORDER // 2 - 1), 0, count - _ORDER)
    powers = np.vander(np.ravel(places - first - _MIDDLE), _ORDER)
    return first[..., None] + np.arange(_ORDER), (powers @ _POLYNOMIALS).reshape(*places.shape, _ORDER)


def _positive_part(values: Floats, chances: Floats) -> Floats:
    """The mean of ``max(values, 0)`` along ``z``, for rows that change sign at most once where it matters."""
    rows, weighted = np.arange(len(values)), values * chances
    crossing = (values[:, :-1] * values[:, 1:] <= 0) * np.abs(np.diff(weighted, axis=1))
    left, mean = crossing.argmax(axis=1), weighted.sum(axis=1)
    low, high = values[rows, left], values[rows, left + 1]
    edge = left + low / np.where(low == high, 1.0, low - high)
    for _ in range(2):
        nodes, weights = _lagrange(np.clip(edge, left, left + 1), len(_Z))
        edge -= (values[rows[:, None], nodes] * weights).sum(axis=1) / np.where(low == high, 1.0, high - low)
    beyond = (weighted * sici(math.pi * (np.arange(len(_Z)) - edge[:, None]))[0]).sum(axis=1) / math.pi
    floor = np.maximum(mean, 0)
    crossed = np.maximum(mean / 2 + np.sign(high - low) * beyond, floor)
    return np.asarray(np.where(crossing.any(axis=1), crossed, floor))
