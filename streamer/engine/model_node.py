"""The node of one short-rate model's fit."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import msgspec
import numpy as np

from core.curves.solver import Failure
from core.models.basket import BasketReader
from core.models.calibration import ZERO_YEARS, ModelFit, WarmStart, fit_model
from core.models.settings import MODELS, ModelSettings, model_kind
from core.volatility.surface import Surface
from streamer.engine.node import Published, SlowNode
from streamer.messages.outputs import Fit, Reason


class ModelNode(SlowNode[ModelFit]):
    kind = "model"

    def __init__(
        self, name: str, settings: ModelSettings, surfaces: tuple[str, ...], cold_every: int
    ) -> None:
        self.name = name
        self.upstream = surfaces
        self._model = model_kind(name)
        self._settings = settings
        self._cold_every = cold_every
        self._reader = BasketReader(settings)
        self._start: WarmStart | None = None

    def job(
        self, upstream: Mapping[str, Surface], previous: ModelFit | None
    ) -> Callable[[], ModelFit | Failure] | Failure:
        basket = self._reader.read(list(upstream.values()))
        last = previous or self._start
        return partial(fit_model, MODELS[self._model], basket, self._settings, last, self._cold_every)

    def start_of(self, result: ModelFit) -> WarmStart:
        return WarmStart(result.parameters, result.error, result.warm_fits)

    def start_from(self, saved: Any) -> None:
        self._start = msgspec.convert(saved, WarmStart)

    def keeps(self, result: ModelFit) -> bool:
        """Its message says which market it is of, and it is the next fit's start."""
        return True

    def caveats(self, result: ModelFit) -> tuple[Reason, ...]:
        free = len(result.parameters) - sum(low == high for low, high in self._settings.bounds.values())
        if (count := len(result.keys) + len(result.zero_errors)) >= free:
            return ()
        return (
            Reason("fit_failed", f"{self.name}: {count} quoted prices do not determine {free} parameters"),
        )

    def publish(self, result: ModelFit | None) -> list[Published]:
        values: dict[str, Any] = {"model": self._model}
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), [])]
        errors = result.vol_errors
        values |= {
            **result.parameters,
            "at_bounds": result.at_bounds,
            "rms_error": float(np.sqrt(np.mean(errors**2))),
            "prices": result.prices.tolist(),
            "price_errors": result.price_errors.tolist(),
            "warm_fits": result.warm_fits,
        }
        if count := len(result.zero_errors):
            values |= {"zero_years": ZERO_YEARS[:count].tolist(), "zero_errors": result.zero_errors.tolist()}
        fit = Fit(float(np.abs(errors).max()), result.keys, result.vols.tolist(), errors.tolist())
        return [Published(self.name, self.kind, values, fit, [])]
