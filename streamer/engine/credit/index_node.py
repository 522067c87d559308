"""The node of a credit index: its factor, and its level as its constituents imply it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from core.credit.hazard_curve import HazardCurve
from core.credit.plan import CreditPlan, Pool
from core.credit.pricing import pool_levels
from core.dates.days import to_date
from core.dates.tenor import Tenor
from core.errors import Failure, InputError, some
from core.market.credit_keys import Entity
from streamer.engine.graph.node import Node, Published
from streamer.messages.outputs import Fit

_USUAL_YEARS = (3, 5, 7, 10)  # the terms shown of an index that has no quotes of its own


class IndexCurves(NamedTuple):
    own: HazardCurve | None
    members: list[HazardCurve]


class IndexNode(Node[IndexCurves]):
    """Its levels are worked out only when they are published, so that a name's tick does not pay for them."""

    kind = "credit_index"
    throttled = True

    def __init__(self, entity: Entity, pool: Pool, plan: CreditPlan) -> None:
        self.name = f"{entity.text}-index"
        self._entity, self._pool, self._plan = entity, pool, plan
        self._members: list[str] = []
        self._unquoted: list[str] = []
        for name in pool.members:
            try:
                self._members.append(plan.curve_of(entity._replace(name=name)))
            except InputError:
                self._unquoted.append(name)
        self.upstream = (*self._members, *{entity.text} & plan.curves.keys())

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, HazardCurve], previous: IndexCurves | None
    ) -> IndexCurves | Failure:
        if lacking := self._unquoted or [name for name in self._members if name not in upstream]:
            return Failure(f"its intrinsic level needs a hazard curve for {some(lacking)}")
        return IndexCurves(upstream.get(self._entity.text), [upstream[name] for name in self._members])

    def publish(self, result: IndexCurves | None) -> list[Published]:
        pool = self._pool
        values: dict[str, Any] = {"size": pool.size, "factor": pool.factor, "defaulted": pool.defaulted}
        if result and result.members:
            values |= self._levels(*result)
        return [Published(self.name, self.kind, values, Fit(None), [])]

    def _levels(self, own: HazardCurve | None, members: list[HazardCurve]) -> dict[str, Any]:
        settings, name, today = self._plan.settings, self._entity.name, self._plan.today
        usual = (settings.maturity(name, Tenor(12 * years, "M"), today) for years in _USUAL_YEARS)
        if not (ends := list(own.plan.maturities) if own else [day for day in usual if day > today + 1]):
            return {}
        terms = members[0].discount, ends, settings.coupon_of(name)
        spreads, upfronts = pool_levels(members, *terms)
        levels = {"intrinsic_spreads": spreads, "intrinsic_upfronts": upfronts}
        if own:
            quoted = pool_levels([own], *terms)
            levels |= {"spread_basis": quoted[0] - spreads, "upfront_basis": quoted[1] - upfronts}
        lists = {label: each.tolist() for label, each in levels.items()}
        return {"coupon": terms[2], "maturities": [to_date(day) for day in ends], **lists}
