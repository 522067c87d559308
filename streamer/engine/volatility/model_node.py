"""The node of one rates model's fit."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np

from core.errors import Failure
from core.instruments.sheet import no_curve
from core.models.basket import BasketReader
from core.models.calibration import ZERO_YEARS, ModelFit, WarmStart, fit_model
from core.models.coordinates import Coordinates
from core.models.discounts import Discounts
from core.models.kind import Kind
from core.models.settings import model_kind
from core.models.targets import Basket
from core.volatility.surface import Surface
from streamer.engine.graph.node import Published, SlowNode
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

_SAME_MARKET = 1e-11  # between two marks; solving a curve from another start moves one by about 1e-13
_WORST_MISS = 0.5  # of the vols, both as root mean squares


class SharedFit(NamedTuple):
    """What an instance that runs no fits needs of one. ``doubts`` are its own ``fit_failed`` details."""

    parameters: dict[str, float]
    error: float
    market: float
    doubts: tuple[str, ...]


class ModelNode(SlowNode[ModelFit | SharedFit]):
    kind = "model"

    def __init__(
        self, name: str, model: Kind, upstream: tuple[str, ...], discount: str | None, cold_every: int
    ) -> None:
        """With ``discount`` it has no options to fit, and ``upstream`` is that curve's node, not surfaces."""
        self.name = name
        self.model = model
        self.upstream = upstream
        self._reader = BasketReader(model.settings)
        self._discount = discount
        self._cold_every = cold_every
        self._start: WarmStart | None = None

    def job(
        self, upstream: Mapping[str, Any], previous: ModelFit | SharedFit | None
    ) -> Callable[[], ModelFit | Failure] | Failure:
        if self._discount is None:
            basket = self._reader.read([each for each in upstream.values() if isinstance(each, Surface)])
        elif upstream:
            basket = Basket((), Discounts.of(upstream[self.upstream[0]].curves[self._discount]))
        else:
            return Failure(no_curve(self._discount))
        last = previous if isinstance(previous, ModelFit) else self._start
        return partial(fit_model, self.model, basket, last, self._cold_every, self._mark(upstream))

    def is_fitted(self, result: ModelFit | SharedFit, upstream: Mapping[str, Any]) -> bool:
        """Whether that is the fit to this market, whichever instance made it."""
        return self._discount is not None or abs(result.market - self._mark(upstream)) < _SAME_MARKET

    def start_of(self, result: ModelFit | SharedFit) -> WarmStart:
        return WarmStart(result.parameters, result.error, getattr(result, "warm_fits", 0))

    def start_from(self, saved: Any) -> None:
        self._start = msgspec.convert(saved, WarmStart)

    def keeps(self, result: ModelFit | SharedFit) -> bool:
        """Its message says which market it is of, and it is the next fit's start."""
        return True

    def caveats(self, result: ModelFit | SharedFit) -> tuple[Reason, ...]:
        if isinstance(result, SharedFit):
            return tuple(Reason("fit_failed", each) for each in result.doubts)
        free = int(Coordinates(self.model.parameters, self.model.settings.bounds).free.sum())
        doubts = []
        if (count := len(result.keys) + len(result.zero_errors)) < free:
            doubts.append(f"{count} quoted prices do not determine {free} parameters")
        if free and np.linalg.norm(result.vol_errors) > _WORST_MISS * np.linalg.norm(result.vols):
            doubts.append("it misses its vols by over half their size; check the quotes and its bounds")
        return tuple(Reason("fit_failed", f"{self.name}: {each}") for each in doubts)

    def publish(self, result: ModelFit | SharedFit | None) -> list[Published]:
        values: dict[str, Any] = {"model": model_kind(self.name)}
        if not isinstance(result, ModelFit):
            return [Published(self.name, self.kind, values, Fit(None), [])]
        errors = result.vol_errors
        values |= {
            **result.parameters,
            "at_bounds": result.at_bounds,
            "rms_error": float(np.sqrt(errors @ errors / max(len(errors), 1))),
            "prices": result.prices.tolist(),
            "price_errors": result.price_errors.tolist(),
            "warm_fits": result.warm_fits,
            **result.described,
        }
        if count := len(result.zero_errors):
            values |= {"zero_years": ZERO_YEARS[:count].tolist(), "zero_errors": result.zero_errors.tolist()}
        fit = Fit(float(np.abs(errors).max(initial=0.0)), result.keys, result.vols.tolist(), errors.tolist())
        return [Published(self.name, self.kind, values, fit, [])]

    def _mark(self, upstream: Mapping[str, Any]) -> float:
        """One number that any move of the surfaces, their curves or the date changes."""
        surfaces = (each for name in self.upstream if isinstance(each := upstream.get(name), Surface))
        parts = [
            part
            for each in surfaces
            for part in (each.values, each.levels.coefficients, each.rates.root_years)
        ]
        numbers = np.concatenate([[], *parts])
        return float(numbers @ (1 + np.sin(np.arange(len(numbers))) / 2))
