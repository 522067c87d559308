"""The nodes of an index's loss surface and of its dynamics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.credit.plan import CreditPlan
from core.dates.days import to_date
from core.errors import Failure, some
from core.tranches.affine import Dynamics
from core.tranches.build import current_observations
from core.tranches.memory import Memory, Outlook
from core.tranches.plan import TranchePlan
from core.tranches.shifted import Shifted
from core.tranches.surface import LossSurface
from streamer.engine.credit.hazard_node import upstream_discount
from streamer.engine.credit.tranche_history import TrancheHistory
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason
from streamer.messages.times import iso_time


class LossNode(Node[LossSurface]):
    kind = "loss_surface"
    throttled = True

    def __init__(
        self, plan: TranchePlan, credit: CreditPlan, discount: tuple[str, ...], stale_after: float
    ) -> None:
        self.name = plan.name
        self.ageing = plan.keys
        self.quotes = (*plan.keys, *filter(None, [plan.recovery_key]))
        self.upstream = (*discount, *filter(None, [plan.curve]))
        self.stale_after = stale_after
        self._plan = plan
        self._credit = credit

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: LossSurface | None
    ) -> LossSurface | Failure:
        if isinstance(discount := upstream_discount(self._credit, upstream), Failure):
            return discount
        return LossSurface.built(self._plan, quotes, discount, upstream.get(self._plan.curve or ""), previous)

    def keeps(self, result: LossSurface) -> bool:
        shape, plan = result.footing.discount.shape, self._plan
        same = (shape.today, shape.name, result.plan.pool) == (
            self._credit.today,
            self._credit.discount,
            plan.pool,
        )
        return same and bool(plan.quotes)

    def caveats(self, result: LossSurface) -> tuple[Reason, ...]:
        if not (rows := result.offenders()):
            return ()
        named = some([f"{result.footing.keys[row]} (missed by {result.errors[row]:+.3g})" for row in rows])
        return (
            Reason(
                "fit_failed", f"{self.name}: the closest surface with no arbitrage does not reprice {named}"
            ),
        )

    def publish(self, result: LossSurface | None) -> list[Published]:
        unused, pool = listed_unused(self._plan.unused), self._plan.pool
        values: dict[str, Any] = {"realised_loss": pool.lost, "factor": pool.factor}
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), unused)]
        footing, fitted = result.footing, result.footing.fitted.tolist()
        values |= {
            "recovery": footing.losses.recovery,
            "dates": [to_date(day) for day in footing.nodes.tolist()],
            "discount": np.exp(footing.discount.interpolated(footing.nodes)).tolist(),
            "levels": footing.losses.levels.round(10).tolist(),
            "probability": np.minimum(np.cumsum(result.law, axis=1), 1).round(10).tolist(),
            "basis": {
                key: {
                    "upfront": -float(result.misses[row]),
                    "spread": -float(result.misses[row] / result.annuities[row]),
                }
                for row, key in enumerate(footing.keys)
                if row not in fitted
            },
        }
        errors = result.errors[fitted].tolist()
        fit = Fit(
            max(map(abs, errors)),
            tuple(footing.keys[row] for row in fitted),
            result.quoted.values[fitted].tolist(),
            errors,
        )
        return [Published(self.name, self.kind, values, fit, unused)]


class DynamicsNode(Node[tuple[Outlook, LossSurface]]):
    kind = "affine"
    throttled = True

    def __init__(
        self, plan: TranchePlan, credit: CreditPlan, dynamics: Dynamics, history: TrancheHistory
    ) -> None:
        self.name = dynamics_name(plan.entity.name)
        self.upstream = (plan.name,)
        self._index = plan.entity.name
        self._settings = credit.settings
        self._dynamics = dynamics
        self._history = history
        self._evidence: object = None
        self._outlook: Outlook

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, LossSurface], previous: object
    ) -> tuple[Outlook, LossSurface] | Failure:
        if (surface := upstream.get(self.upstream[0])) is None:
            return Failure(f"there is no loss surface for {self._index}")
        history, keys = self._history, surface.plan.keys
        memory = history.memories.get(self._index, Memory())
        observed = current_observations(surface, self._settings, history.heard(self._index, keys))
        # A rate tick changes no price that the filter sees, unless that is quoted as a correlation.
        if (evidence := (memory, time := history.time(keys), observed)) != self._evidence:
            self._outlook = Outlook(self._dynamics, memory.believed(self._dynamics, time, observed), memory)
            self._evidence = evidence
        return self._outlook, surface

    def publish(self, result: tuple[Outlook, LossSurface] | None) -> list[Published]:
        dynamics = self._dynamics
        values: dict[str, Any] = {"model": dynamics.model} | {
            name: getattr(dynamics, name) for name in dynamics.names
        }
        if result:
            (_, belief, memory), surface = result
            model, nodes = Shifted(dynamics, belief.factors, surface.footing.losses), surface.footing.nodes
            shifts = model.shifts(nodes, surface.law)
            period, level = np.unravel_index(shifts.argmin(), shifts.shape)
            values |= {
                **({"y": belief.factors[0]} if dynamics.model == "two_factor" else {}),
                "z": belief.factors[1],
                "covariance": belief[2:],
                "samples": memory.samples,
                "sampled_at": iso_time(memory.time) if memory.samples else None,
                "negative_intensity": bool(shifts.min() < 0 or np.diff(shifts).max(initial=0) > 0),
                "least_intensity": {
                    "rate": float(shifts.min()),
                    "loss": float(model.levels[level]),
                    "from": to_date(nodes[period]),
                },
            }
        return [Published(self.name, self.kind, values, Fit(None), [])]


def dynamics_name(index: str) -> str:
    return f"{index}-affine"
