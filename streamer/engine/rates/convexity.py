"""Lets a fitted model set a curve's futures convexity.

The model is fitted on the curves, so an edge back to them would be a cycle. Its parameters instead become
settings of the curve, which is planned anew when they have moved enough to matter.
"""

from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from core.curves.settings import CurveSettings
from core.instruments.convexity import Convexity
from streamer.engine.graph.evaluation import Graph
from streamer.messages.status import Reason

# A change of 0.01 bp in the adjustment of the quarter that starts in three years, a fiftieth of its tick.
_TOLERANCE = 1e-6
_START, _END = np.array(3.0), np.array(3.25)


class FittedConvexity:
    """``settings`` are the config's, with the parameters in ``adopted``, which are by curve."""

    def __init__(self, settings: Mapping[str, CurveSettings]) -> None:
        self.settings = dict(settings)
        self._models = {name: each.convexity_model for name, each in settings.items() if each.convexity_model}
        self.adopted: dict[str, Convexity] = {}
        self._changed: set[str] = set()

    def adopt(self, curve: str, new: Convexity) -> None:
        if curve in self._models and new != self.adopted.get(curve):
            self.adopted[curve] = new
            self.settings[curve] = replace(
                self.settings[curve], convexity_volatility=new.volatility, convexity_reversion=new.reversion
            )
            self._changed.add(curve[:3])

    def follow(self, graph: Graph) -> set[str]:
        """Adopt what the models now give. Returns the currencies whose settings changed."""
        for curve, model in self._models.items():
            if (state := graph.states.get(model)) is None or state.result is None:
                continue
            fitted, old = state.result.parameters, self.adopted.get(curve)
            new = Convexity(fitted["volatility"], fitted.get("reversion", 0.0))
            if old is None or abs(_adjustment(new) - _adjustment(old)) > _TOLERANCE:
                self.adopt(curve, new)
        changed, self._changed = self._changed, set()
        return changed

    def caveats(self, curve: str) -> list[Reason]:
        if curve not in self._models or curve in self.adopted:
            return []
        return [
            Reason("fit_failed", f"{curve}: its futures' convexity awaits a fit of {self._models[curve]}")
        ]


def _adjustment(convexity: Convexity) -> float:
    return float((convexity.term_factor(_START, _END) - 1) / (_END - _START))
