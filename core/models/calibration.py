"""Fits a short-rate model to a basket of options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.solver import Failure
from core.least_squares import Minimum, minimise
from core.models.basket import Basket
from core.models.coordinates import Coordinates
from core.models.model import Model, Shifted
from core.models.settings import ModelSettings

ZERO_YEARS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 30])  # where a model with no shift is also fitted

# To move one coordinate by one, a warm fit must lower its squared error by this share. That keeps
# parameters still along the valleys where the market does not tell them apart.
_INERTIA = 0.01
# A cold fit replaces the warm one if its error is under this share of it.
_CLEARLY_BETTER = 0.98
# A warm error this many times the last one calls for a cold fit at once.
_JUMP = 1.5
_SCOUTING, _POLISHED, _ITERATIONS = 8, 2, 60
_PROBE = 1e-6


@dataclass(frozen=True)
class ModelFit:
    """Arrays follow ``keys``: normal vols, and prices for a unit of notional. Errors are model less market.

    ``error`` is the root mean square of what was minimised. ``warm_fits`` have passed since a cold search.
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


class WarmStart(NamedTuple):
    """All that a fit takes from the one before."""

    parameters: dict[str, float]
    error: float
    warm_fits: int


def fit_model(
    kind: type[Model],
    basket: Basket,
    settings: ModelSettings,
    last: ModelFit | WarmStart | None = None,
    cold_every: int = 100,
) -> ModelFit | Failure:
    """Starts from ``last``. Without it, and after ``cold_every`` fits, it also starts from spread points."""
    with np.errstate(all="ignore"):  # a trial may overflow; it is then refused by its errors
        problem = _Problem(kind, basket, settings)
        if last is None:
            return problem.result(problem.cold(), 0)
        warm = problem.warm(last)
        error = problem.error(warm)
        if last.warm_fits + 1 < cold_every and error <= _JUMP * last.error:
            return problem.result(warm, last.warm_fits + 1)
        cold = problem.cold()
        return problem.result(cold if problem.error(cold) < _CLEARLY_BETTER * error else warm, 0)


class _Problem:
    def __init__(self, kind: type[Model], basket: Basket, settings: ModelSettings) -> None:
        self._kind, self._basket, self._by_vol = kind, basket, settings.errors == "vol"
        self._space = Coordinates(kind.parameters, settings.bounds)
        horizon = max(float(each.payoffs.years.max()) for each in basket.targets)
        self._zero_years = ZERO_YEARS[
            : 0 if issubclass(kind, Shifted) else np.searchsorted(ZERO_YEARS, horizon) + 1
        ]
        self._logs = basket.discounts.log(self._zero_years)
        self._ends = np.cumsum([len(each.keys) for each in basket.targets])
        self._market = np.concatenate([each.prices for each in basket.targets])
        self._count = len(self._market) + len(self._logs)

    def cold(self) -> Minimum:
        space = self._space
        starts = space.starts(2 * len(space.names))
        scouts = [minimise(self._errors, x, space.low, space.high, _SCOUTING) for x in starts]
        best = sorted(scouts, key=lambda each: each.cost)[:_POLISHED]
        polished = (minimise(self._errors, each.x, space.low, space.high, _ITERATIONS) for each in best)
        return min(polished, key=lambda each: each.cost)

    def warm(self, last: ModelFit | WarmStart) -> Minimum:
        """Its cost leaves out the pull towards the last parameters."""
        anchor = self._space.of(np.array(list(last.parameters.values())))
        pull = last.error * math.sqrt(_INERTIA * self._count)
        found = minimise(
            partial(self._held, anchor, pull), anchor, self._space.low, self._space.high, _ITERATIONS
        )
        return found._replace(cost=max(found.cost - pull**2 * float(np.square(found.x - anchor).sum()), 0.0))

    def error(self, found: Minimum) -> float:
        return math.sqrt(found.cost / self._count)

    def result(self, found: Minimum, warm_fits: int) -> ModelFit | Failure:
        if not math.isfinite(found.cost):
            return Failure("no parameters inside its bounds give finite prices")
        space, targets = self._space, self._basket.targets
        values = space.values(found.x)
        if space.admits(ordered := self._kind.ordered(values)):
            values = ordered
        prices, logs = np.split(self._outputs(found.x), self._ends[-1:])
        return ModelFit(
            dict(zip(space.names, values.tolist(), strict=True)),
            space.at_bounds(values),
            tuple(key for each in targets for key in each.keys),
            np.concatenate([each.vols for each in targets]),
            self._vol_errors(prices)[0],
            self._market,
            prices - self._market,
            (self._logs - logs) / self._zero_years,
            self.error(found),
            found.iterations,
            warm_fits,
        )

    def _outputs(self, x: Floats) -> Floats:
        """The options' prices, and then the logarithms of the bonds'."""
        model = self._kind.made(self._space.values(x), self._basket.discounts)
        prices = [each.runs.total(model.options(each.payoffs)) for each in self._basket.targets]
        return np.concatenate([*prices, np.log(model.discount(self._zero_years)) if len(self._logs) else []])

    def _vol_errors(self, prices: Floats) -> Floats:
        parts = zip(self._basket.targets, np.split(prices, self._ends[:-1]), strict=True)
        return np.hstack([np.array(each.vol_errors(own)) for each, own in parts])

    def _errors(self, x: Floats) -> tuple[Floats, Callable[[], Floats]]:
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
                (self._outputs(point) - outputs) / step for point, step in self._space.probes(x, _PROBE)
            ]
            return np.transpose(columns * np.append(scale, per_log))

        return np.append(errors, (logs - self._logs) * per_log), derive

    def _held(self, anchor: Floats, pull: float, x: Floats) -> tuple[Floats, Callable[[], Floats]]:
        errors, derive = self._errors(x)
        return np.append(errors, pull * (x - anchor)), lambda: np.vstack([derive(), pull * np.eye(len(x))])
