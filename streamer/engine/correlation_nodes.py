"""The nodes of an index's correlations: on a uniform pool in the cycle, and on its names in the slow lane."""

from collections.abc import Callable, Mapping
from typing import Any

from core.curves.solver import Failure
from core.dates.days import to_date
from core.errors import some
from core.tranches.constituents import Constituents
from core.tranches.correlations import Correlations
from core.tranches.plan import TranchePlan
from streamer.engine.node import Node, Published, SlowNode
from streamer.messages.outputs import Fit, Reason

Implied = tuple[tuple[str, ...], Correlations]  # with the quotes' keys


class _Correlations(Node[Implied]):
    kind = "correlation"
    pool: str

    def caveats(self, result: Implied) -> tuple[Reason, ...]:
        keys, found = result
        if not found.unmet:
            return ()
        return (
            Reason(
                "fit_failed",
                f"{self.name}: no base correlation fits {some([keys[row] for row in found.unmet])}",
            ),
        )

    def publish(self, result: Implied | None) -> list[Published]:
        values: dict[str, Any] = {"pool": self.pool}
        if result:
            keys, found = result
            values |= {"keys": keys, "maturities": [to_date(day) for day in found.maturities.tolist()]}
            values |= {
                name: getattr(found, name).tolist()
                for name in ("detach", "base", "compound", "loss_base", "deltas")
            }
        return [Published(self.name, self.kind, values, Fit(None), [])]


class UniformNode(_Correlations):
    pool = "uniform"
    throttled = True

    def __init__(self, plan: TranchePlan) -> None:
        self.name = f"{plan.entity.name}-correlation"
        self.upstream = (plan.name,)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: object
    ) -> Implied | Failure:
        if (surface := upstream.get(self.upstream[0])) is None:
            return Failure("there is no loss surface")
        return surface.plan.keys, surface.correlations


class ConstituentNode(_Correlations, SlowNode[Implied]):
    pool = "constituents"

    def __init__(self, plan: TranchePlan) -> None:
        self.name = f"{plan.entity.name}-constituent-correlation"
        self.upstream = (plan.name, *plan.members)

    def job(self, upstream: Mapping[str, Any], previous: object) -> Callable[[], Implied] | Failure:
        if lacking := [name for name in self.upstream if name not in upstream]:
            return Failure(f"it needs {some(lacking)}")
        return Constituents.of(
            upstream[self.upstream[0]], [upstream[name] for name in self.upstream[1:]]
        ).solve

    def keeps(self, result: Implied) -> bool:
        return True
