"""The node of one index's principal components."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from core.dates.tenor import Tenor
from core.errors import Failure, InputError
from core.pca.components import Components
from core.pca.memory import Memory
from core.pca.settings import FACTORS, years_of
from streamer.engine.families.pca.sampler import CurveSampler
from streamer.engine.graph.node import Node, Published
from streamer.engine.market.inputs import MS_A_DAY
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason
from streamer.messages.times import iso_time

_OLDEST_DAYS = 7  # for which a market may be closed, whatever the grid


class Analysis(NamedTuple):
    """It has either ``components`` or a ``problem``."""

    memory: Memory
    components: Components | None
    problem: str | None = None


class PcaNode(Node[Analysis]):
    """It runs after each sample, and not at a tick. A memory with no components gives no older ones."""

    kind = "pca"

    def __init__(self, sampler: CurveSampler, today: int) -> None:
        self.name = sampler.node
        self._sampler = sampler
        self._today = today

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Analysis | None
    ) -> Analysis | Failure:
        memory, settings = self._sampler.memory, self._sampler.settings
        if (moves := memory.moments.moves) < settings.min_moves:
            cure = "wait, or give a quote file with earlier dates"
            return Analysis(
                memory, None, f"it has {moves} of the {settings.min_moves} moves that it needs; {cure}"
            )
        years = np.array([years_of(Tenor.parse(each)) for each in settings.tenors])
        try:
            return Analysis(memory, Components.of(memory.moments.covariance, years))
        except InputError as error:
            return Analysis(memory, None, str(error))

    def caveats(self, result: Analysis) -> tuple[Reason, ...]:
        memory, sampler = result.memory, self._sampler
        reasons = [Reason("fit_failed", f"{self.name}: {result.problem}")] if result.problem else []
        allowed = max(sampler.settings.max_gap * sampler.grid_ms, _OLDEST_DAYS * MS_A_DAY)
        if memory.fault:
            reasons.append(Reason("stale_quote", f"{self.name} left out its last sample: {memory.fault}"))
        elif memory.keys and self._today * MS_A_DAY - memory.time > allowed:
            reasons.append(Reason("stale_quote", f"{self.name} has no sample since {iso_time(memory.time)}"))
        return tuple(reasons)

    def publish(self, result: Analysis | None) -> list[Published]:
        memory = result.memory if result else self._sampler.memory
        values: dict[str, Any] = {
            "index": self._sampler.index,
            "tenors": self._sampler.settings.tenors,
            "keys": memory.keys,
            "moves": memory.moments.moves,
            "left_out": memory.left_out,
            "sampled_at": iso_time(memory.time) if memory.keys else None,
        }
        if result and (components := result.components):
            values |= {
                "loadings": dict(zip(FACTORS, components.loadings.tolist(), strict=False)),
                "deviations": components.deviations.tolist(),
                "explained_variance": components.explained.tolist(),
                "covariance": memory.moments.covariance.tolist(),
            }
        return [Published(self.name, self.kind, values, Fit(None), [])]
