"""The nodes of an index's correlations: on a uniform pool in the cycle, and on its names in the slow lane."""

from collections.abc import Callable, Mapping
from typing import Any

from core.dates.days import to_date
from core.errors import Failure, some
from core.tranches.constituents import Constituents
from core.tranches.correlations import Correlations
from core.tranches.plan import TranchePlan
from core.tranches.surface import LossSurface
from streamer.engine.graph.node import Node, Published, SlowNode
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

Implied = tuple[tuple[str, ...], Correlations]  # with the quotes' keys

_KIND = "correlation"


def _caveats(name: str, keys: tuple[str, ...], unmet: list[int]) -> tuple[Reason, ...]:
    if not unmet:
        return ()
    return (Reason("fit_failed", f"{name}: no base correlation fits {some([keys[row] for row in unmet])}"),)


def _published(name: str, pool: str, result: Implied | None) -> list[Published]:
    values: dict[str, Any] = {"pool": pool}
    if result:
        keys, found = result
        values |= {"keys": keys, "maturities": [to_date(day) for day in found.maturities.tolist()]}
        values |= {
            label: getattr(found, label).tolist()
            for label in ("detach", "base", "compound", "loss_base", "deltas")
        }
    return [Published(name, _KIND, values, Fit(None), [])]


class UniformNode(Node[tuple[LossSurface, list[int]]]):
    """A tick solves the base correlations, which hedge ratios need. The others wait to be published."""

    kind = _KIND
    throttled = True

    def __init__(self, plan: TranchePlan) -> None:
        self.name = f"{plan.entity.name}-correlation"
        self.upstream = (plan.name,)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: object
    ) -> tuple[LossSurface, list[int]] | Failure:
        if (surface := upstream.get(self.upstream[0])) is None:
            return Failure("there is no loss surface")
        return surface, surface.base_correlations.unmet

    def caveats(self, result: tuple[LossSurface, list[int]]) -> tuple[Reason, ...]:
        return _caveats(self.name, result[0].plan.keys, result[1])

    def publish(self, result: tuple[LossSurface, list[int]] | None) -> list[Published]:
        return _published(self.name, "uniform", result and (result[0].plan.keys, result[0].correlations))


class ConstituentNode(SlowNode[Implied]):
    kind = _KIND

    def __init__(self, plan: TranchePlan) -> None:
        self.name = f"{plan.entity.name}-constituent-correlation"
        self.upstream = (plan.name, *plan.members)

    def job(self, upstream: Mapping[str, Any], previous: object) -> Callable[[], Implied] | Failure:
        if lacking := [name for name in self.upstream if name not in upstream]:
            return Failure(f"it needs {some(lacking)}")
        return Constituents.of(
            upstream[self.upstream[0]], [upstream[name] for name in self.upstream[1:]]
        ).solve

    def caveats(self, result: Implied) -> tuple[Reason, ...]:
        return _caveats(self.name, result[0], result[1].unmet)

    def publish(self, result: Implied | None) -> list[Published]:
        return _published(self.name, "constituents", result)

    def keeps(self, result: Implied) -> bool:
        return True
