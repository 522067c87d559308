"""Keeps each currency's hazard curves, indices and intensities in step with its quotes and the defaults."""

from collections.abc import Iterator, Sequence
from typing import Any

from core.credit.build import HazardSet
from core.credit.plan import CreditPlan
from core.market.credit_keys import CreditKey, Entity
from streamer.config import Config
from streamer.engine.curve_node import UnusedNode
from streamer.engine.graph import Graph
from streamer.engine.hazard_node import HazardBatch, HazardNode
from streamer.engine.index_node import IndexNode
from streamer.engine.intensity_node import IntensityNode
from streamer.engine.market import Market
from streamer.engine.node import Node, Sampler
from streamer.engine.rates import Footings, RatesPlanner


class CreditPlanner:
    """A ``Planner``, and the books' view of the hazard curves. A curve's node has the curve's name."""

    samplers: Sequence[Sampler] = ()

    def __init__(self, config: Config, rates: RatesPlanner) -> None:
        self._config = config
        self._rates = rates
        self._footings = Footings(rates)
        self._plans: dict[str, CreditPlan] = {}
        self._wanted: set[str] = set()

    def need(self, currency: str) -> None:
        """Have a plan for a currency that has CDS, even if it has no quotes."""
        if currency not in self._plans:
            self._wanted.add(currency)

    def plan(self, market: Market, graph: Graph) -> bool:
        stale, self._wanted = self._wanted | market.quotes.reshaped_in(CreditKey.asset), set()
        for currency, plan in self._plans.items():
            if market.redefaulted or not plan.watched.isdisjoint(market.quotes.moved):
                stale.add(currency)
        stale |= self._footings.changed(stale)
        for currency in sorted(stale):
            keys = market.quotes.live(CreditKey.asset, currency)
            curves, settings = self._rates.market_plan(currency), self._config.credit
            plan = self._plans[currency] = CreditPlan(
                keys, market.quotes.values, curves, settings, market.defaults
            )
            graph.install(f"credit/{currency}", list(self._nodes(plan)))
        return bool(stale)

    def hazards(self, currency: str, graph: Graph, last: HazardSet | None) -> HazardSet | None:
        """``last`` spares looking at the nodes that have not run since."""
        if (plan := self._plans.get(currency)) is None:
            return None
        if last is None or last.plan is not plan:
            last, names = HazardSet(plan, {}, {}), list(plan.curves)
        elif not (names := [name for name in graph.computed if name in plan.curves]):
            return last
        curves, failures = dict(last.curves), dict(last.failures)
        for name in names:
            if (state := graph.states[name]).result is None:
                failures[name] = str(state.failure)
            else:
                curves[name] = state.result
                failures.pop(name, None)
        return HazardSet(plan, curves, failures)

    def _nodes(self, plan: CreditPlan) -> Iterator[Node[Any]]:
        batch, settings = HazardBatch(plan), plan.settings
        upstream = tuple(self._rates.nodes(plan.currency, filter(None, [plan.discount])))
        for curve in plan.curves.values():
            yield HazardNode(curve, batch, upstream, self._config.stale_after.credit)
            if settings.own(curve.entity.name).cirpp:
                yield IntensityNode(curve.name)
        entities = [each.entity for each in plan.curves.values()]
        quoted = {each.name for each in entities}
        for name, index in settings.indices.items():
            if (
                name not in quoted
                and index.currency in (None, plan.currency)
                and quoted & set(index.constituents)
            ):
                entities.append(Entity(name, "SNRFOR", plan.currency))
        for entity in entities:
            if pool := plan.pool(entity.name):
                yield IndexNode(entity, pool, plan)
        if plan.unused:
            yield UnusedNode(f"{plan.currency}-credit", plan.unused)
