"""How a fitted intensity moves with its hazards, and what that does to a netting set's adjustment."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.cva.paths import IntensityPaths
from core.models.cir import Cir
from core.models.intensity import Intensity, fit_intensity

_HAZARD_BUMP = 1e-3  # of each; well above what the search leaves unsettled
_PARAMETER_BUMP = 1e-7
_PAIRS = 1000  # of paths. This is a part of the ladder, so an error of some per cent in it is small.


def parameter_response(fitted: Intensity) -> Floats:
    """The derivatives of its parameters by its hazards, by fitting it again; (hazards, parameters)."""
    market, rows = fitted.market, []
    for bump in np.diag(_HAZARD_BUMP * market.hazards):
        moved = fit_intensity(market._replace(hazards=market.hazards + bump), fitted, cold=False)
        rows.append(np.subtract([*moved.parameters.values()], [*fitted.parameters.values()]) / bump.sum())
    return np.array(rows)


class Probes:
    """An intensity with each parameter bumped in turn, on the same shocks for the first pairs of ``paths``.

    ``slopes`` gathers the adjustment's derivatives by the parameters.
    """

    def __init__(self, process: Cir, paths: int) -> None:
        first = np.arange(min(paths // 2, _PAIRS))
        self.paths: Ints = np.append(first, first + paths // 2)
        self.slopes = np.zeros(len(Cir.parameters))
        bumps = ({each.name: getattr(process, each.name) + _PARAMETER_BUMP} for each in Cir.parameters)
        self._bumped = [IntensityPaths(replace(process, **each), len(self.paths)) for each in bumps]

    def advance(self, years: float, shock: Floats) -> None:
        own = shock[self.paths]
        for each in self._bumped:
            each.advance(years, own)

    def add(self, base: IntensityPaths, gains: Floats, by_excess: Floats) -> None:
        """``gains`` is what a period adds to the adjustment by path, which is in proportion to the party's
        survival. ``by_excess`` is its derivative by the party's intensity.
        """
        survival, excess = (each[self.paths] for each in base.departures())
        moved = np.array([each.departures() for each in self._bumped])
        changes = (moved[:, 0] / survival - 1) @ gains[self.paths]
        changes += (moved[:, 1] - excess) @ by_excess[self.paths]
        self.slopes += changes / (len(self.paths) * _PARAMETER_BUMP)
