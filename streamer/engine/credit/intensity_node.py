"""The node of one name's CIR++ intensity."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

import numpy as np

from core.credit.hazard_curve import HazardCurve
from core.errors import Failure
from core.models.intensity import Hazards, Intensity, Recovery, fit_intensity
from streamer.engine.graph.node import Published, SlowNode
from streamer.messages.outputs import Fit


class IntensityNode(SlowNode[Intensity]):
    kind = "model"

    def __init__(self, curve: str) -> None:
        self.name = f"{curve}-cirpp"
        self.upstream = (curve,)

    def job(
        self, upstream: Mapping[str, HazardCurve], previous: Intensity | None
    ) -> Callable[[], Intensity] | Failure:
        if not upstream:
            return Failure(f"there is no hazard curve {self.upstream[0]}")
        return partial(fit_intensity, Hazards.of(upstream[self.upstream[0]]), previous)

    def keeps(self, result: Intensity) -> bool:
        return True

    def publish(self, result: Intensity | None) -> list[Published]:
        values: dict[str, Any] = {"model": "cirpp-intensity"}
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), [])]
        years, hazards = result.market[:2]
        survival = result.process.discount(years)
        values |= {
            **result.parameters,
            "objective": result.objective,
            "years": years.tolist(),
            "survival": survival.tolist(),
            "least_shifts": result.least_shifts.tolist(),
            "bonds": {kind: result.bonds(years, kind).tolist() for kind in get_args(Recovery)},
        }
        errors = survival - np.exp(-np.cumsum(np.diff(years, prepend=0.0) * hazards))
        return [Published(self.name, self.kind, values, Fit(float(np.abs(errors).max())), [])]
