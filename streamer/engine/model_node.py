"""The node of one rates model's fit."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import msgspec
import numpy as np

from core.curves.solver import Failure
from core.instruments.sheet import no_curve
from core.models.basket import BasketReader
from core.models.calibration import ZERO_YEARS, ModelFit, WarmStart, fit_model
from core.models.discounts import Discounts
from core.models.kind import Kind
from core.models.settings import model_kind
from core.models.targets import Basket
from core.volatility.surface import Surface
from streamer.engine.node import Published, SlowNode
from streamer.messages.outputs import Fit, Reason


class ModelNode(SlowNode[ModelFit]):
    kind = "model"

    def __init__(
        self, name: str, model: Kind, upstream: tuple[str, ...], discount: str | None, cold_every: int
    ) -> None:
        """With ``discount`` it has no options to fit, and ``upstream`` is that curve's node, not surfaces."""
        self.name = name
        self.model = model
        self.upstream = upstream
        self.reader = BasketReader(model.settings)
        self._discount = discount
        self._cold_every = cold_every
        self._start: WarmStart | None = None

    def job(
        self, upstream: Mapping[str, Any], previous: ModelFit | None
    ) -> Callable[[], ModelFit | Failure] | Failure:
        if self._discount is None:
            basket = self.reader.read([each for each in upstream.values() if isinstance(each, Surface)])
        elif upstream:
            basket = Basket((), Discounts.of(upstream[self.upstream[0]].curves[self._discount]))
        else:
            return Failure(no_curve(self._discount))
        return partial(fit_model, self.model, basket, previous or self._start, self._cold_every)

    def start_of(self, result: ModelFit) -> WarmStart:
        return WarmStart(result.parameters, result.error, result.warm_fits)

    def start_from(self, saved: Any) -> None:
        self._start = msgspec.convert(saved, WarmStart)

    def keeps(self, result: ModelFit) -> bool:
        """Its message says which market it is of, and it is the next fit's start."""
        return True

    def caveats(self, result: ModelFit) -> tuple[Reason, ...]:
        free = len(result.parameters) - sum(low == high for low, high in self.model.settings.bounds.values())
        if (count := len(result.keys) + len(result.zero_errors)) >= free:
            return ()
        return (
            Reason("fit_failed", f"{self.name}: {count} quoted prices do not determine {free} parameters"),
        )

    def publish(self, result: ModelFit | None) -> list[Published]:
        values: dict[str, Any] = {"model": model_kind(self.name)}
        if result is None:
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
