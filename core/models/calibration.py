"""Fits a rates model to a basket of options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats
from core.errors import Failure
from core.least_squares import Minimum, minimise
from core.models.coordinates import Coordinates
from core.models.kind import Kind
from core.models.targets import Basket

ZERO_YEARS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 30])  # where a model with no shift is also fitted

# To move one coordinate by one, a warm fit must lower its squared error by this share. That keeps
# parameters still along the valleys where the market does not tell them apart.
_INERTIA = 0.01
# A cold fit replaces the warm one if its error is under this share of it.
_CLEARLY_BETTER = 0.98
# A warm error this many times the last one calls for a cold fit at once.
_JUMP = 1.5
# Vols are quoted to 0.1 bp, so no other start can better a fit whose error is under this.
_ROUNDING = 3e-6
_SCOUTING, _POLISHED, _ITERATIONS = 8, 2, 60
_PROBE = 1e-6


@dataclass(frozen=True)
class ModelFit:
    """Arrays follow ``keys``: normal vols, and prices for a unit of notional. Errors are model less market.

    ``error`` is the root mean square of what was minimised. ``warm_fits`` have passed since a cold search.
    ``market`` is the mark that the caller gave the fitted market.
    """

    parameters: dict[str, float]
    at_bounds: list[str]
    keys: tuple[str, ...]
    vols: Floats
    vol_errors: Floats
    prices: Floats
    price_errors: Floats
    zero_errors: Floats
    error: float
    iterations: int
    warm_fits: int
    described: dict[str, Any]
    market: float


class WarmStart(NamedTuple):
    """All that a fit takes from the one before."""

    parameters: dict[str, float]
    error: float
    warm_fits: int


def fit_model(
    kind: Kind,
    basket: Basket,
    last: ModelFit | WarmStart | None = None,
    cold_every: int = 100,
    market: float = 0.0,
) -> ModelFit | Failure:
    """Starts from ``last``. Without it, and after ``cold_every`` fits, it also starts from spread points."""
    with np.errstate(all="ignore"):  # a trial may overflow; it is then refused by its errors
        problem = Problem(kind, basket, market)
        if not problem.space.free.any():
            return problem.result(problem.still(), 0)
        if last is None or list(last.parameters) != problem.space.names:
            return problem.result(problem.cold(), 0)
        warm = problem.warm(last)
        error = problem.error(warm)
        if last.warm_fits + 1 < cold_every and error <= _JUMP * last.error:
            return problem.result(warm, last.warm_fits + 1)
        cold = problem.cold()
        return problem.result(cold if problem.error(cold) < _CLEARLY_BETTER * error else warm, 0)


class Problem:
    """``space`` gives the coordinates ``x`` in which it is solved."""

    def __init__(self, kind: Kind, basket: Basket, market: float = 0.0) -> None:
        self._mark = market
        self._kind, self._basket, self._by_vol = kind, basket, kind.settings.errors == "vol"
        self.space = Coordinates(kind.parameters, kind.settings.bounds)
        self._pricers = [kind.pricer(each.flows, basket.discounts) for each in basket.targets]
        horizon = max((float(each.flows.fixed.pay.max()) for each in basket.targets), default=np.inf)
        self._zero_years = ZERO_YEARS[: 0 if kind.keeps_curves else np.searchsorted(ZERO_YEARS, horizon) + 1]
        self._logs = basket.discounts.log(self._zero_years)
        self._ends = np.cumsum([0, *(len(each.keys) for each in basket.targets)])
        self._market = np.concatenate([[], *(each.prices for each in basket.targets)])
        self._count = max(len(self._market) + len(self._logs), 1)

    def still(self) -> Minimum:
        """Where every parameter is fixed."""
        errors = self.errors(self.space.low)[0]
        return Minimum(float(errors @ errors), self.space.low, 0)

    def cold(self) -> Minimum:
        space = self.space
        starts = space.starts(math.ceil(self._kind.scouts * space.free.sum()))
        best: list[Minimum] = []
        for x in starts:
            scout = minimise(self.errors, x, space.low, space.high, _SCOUTING)
            if self.error(scout) < _ROUNDING:
                best = [scout]
                break
            best = sorted([*best, scout], key=lambda each: each.cost)[:_POLISHED]
        polished = (minimise(self.errors, each.x, space.low, space.high, _ITERATIONS) for each in best)
        return min(polished, key=lambda each: each.cost)

    def warm(self, last: ModelFit | WarmStart) -> Minimum:
        """Its cost leaves out the pull towards the last parameters."""
        anchor = self.space.of(np.array(list(last.parameters.values())))
        pull = self.pull(last)
        found = minimise(
            partial(self._held, anchor, pull), anchor, self.space.low, self.space.high, _ITERATIONS
        )
        return found._replace(cost=max(found.cost - pull**2 * float(np.square(found.x - anchor).sum()), 0.0))

    def pull(self, last: ModelFit | WarmStart) -> float:
        """The error that a warm fit is charged for moving one coordinate by one."""
        return last.error * math.sqrt(_INERTIA * self._count)

    def error(self, found: Minimum) -> float:
        return math.sqrt(found.cost / self._count)

    def result(self, found: Minimum, warm_fits: int) -> ModelFit | Failure:
        if not math.isfinite(found.cost):
            return Failure("no parameters inside its bounds give finite prices")
        space, targets = self.space, self._basket.targets
        values = space.values(found.x)
        if space.admits(ordered := self._kind.ordered(values)):
            values = ordered
        prices, logs = np.split(self._outputs(found.x), self._ends[-1:])
        return ModelFit(
            dict(zip(space.names, values.tolist(), strict=True)),
            space.at_bounds(values),
            tuple(key for each in targets for key in each.keys),
            np.concatenate([[], *(each.vols for each in targets)]),
            self._vol_errors(prices)[0],
            self._market,
            prices - self._market,
            (self._logs - logs) / self._zero_years,
            self.error(found),
            found.iterations,
            warm_fits,
            self._kind.published(values, self._basket),
            self._mark,
        )

    def _outputs(self, x: Floats) -> Floats:
        """The options' prices, and then the logarithms of the bonds'."""
        values, (targets, discounts) = self.space.values(x), self._basket
        prices = [each.runs.total(price(values)) for each, price in zip(targets, self._pricers, strict=True)]
        bonds = self._kind.discount(values, discounts, self._zero_years) if len(self._logs) else np.empty(0)
        return np.concatenate([*prices, np.log(bonds)])

    def _vol_errors(self, prices: Floats) -> Floats:
        parts = zip(self._basket.targets, np.split(prices, self._ends[1:-1]), strict=False)
        return np.hstack([np.empty((2, 0)), *(np.array(each.vol_errors(own)) for each, own in parts)])

    def errors(self, x: Floats) -> tuple[Floats, Callable[[], Floats]]:
        """In normal vols and zero rates, or in shares of each price."""
        outputs = self._outputs(x)
        prices, logs = np.split(outputs, self._ends[-1:])
        if not np.isfinite(outputs).all():
            return np.full(self._count, np.inf), lambda: np.zeros((self._count, len(x)))
        errors, scale = (
            self._vol_errors(prices) if self._by_vol else (prices / self._market - 1, 1 / self._market)
        )
        per_log = 1 / self._zero_years if self._by_vol else np.ones(len(logs))

        def derive() -> Floats:
            columns = [
                (self._outputs(point) - outputs) / step if free else 0 * outputs
                for (point, step), free in zip(self.space.probes(x, _PROBE), self.space.free, strict=True)
            ]
            return np.transpose(columns * np.append(scale, per_log))

        return np.append(errors, (logs - self._logs) * per_log), derive

    def _held(self, anchor: Floats, pull: float, x: Floats) -> tuple[Floats, Callable[[], Floats]]:
        errors, derive = self.errors(x)
        return np.append(errors, pull * (x - anchor)), lambda: np.vstack([derive(), pull * np.eye(len(x))])
