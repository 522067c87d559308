"""Keeps each currency's credit objects in step with its quotes and the defaults."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from core.credit.build import HazardSet
from core.credit.plan import CreditPlan
from core.market.credit_keys import CreditKey, Entity
from core.market.tranche_keys import TrancheKey
from core.tranches.build import PoolMarket
from core.tranches.plan import TranchePlan, plan_tranches
from streamer.config import Config
from streamer.engine.credit.correlation_nodes import ConstituentNode, UniformNode
from streamer.engine.credit.hazard_node import HazardBatch, HazardNode
from streamer.engine.credit.index_node import IndexNode
from streamer.engine.credit.intensity_node import IntensityNode
from streamer.engine.credit.tranche_history import TrancheHistory
from streamer.engine.credit.tranche_nodes import DynamicsNode, LossNode, dynamics_name
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Node, Sampler
from streamer.engine.market.inputs import Market
from streamer.engine.rates.curve_node import UnusedNode
from streamer.engine.rates.planner import Footings, RatesPlanner


class CreditPlanner:
    """A ``Planner``, and the books' view of the hazard curves. A curve's node has the curve's name."""

    def __init__(self, config: Config, rates: RatesPlanner, history: TrancheHistory) -> None:
        self.samplers: Sequence[Sampler] = (history,)
        self._history = history
        self._tranches: dict[str, dict[str, TranchePlan]] = {}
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
        if unknown := "" in stale:
            stale.remove("")
            reason = "its index is not known; give its size and currency under [credit.indices]"
            homeless = {key.text: reason for key in market.quotes.live(CreditKey.asset, "")}
            graph.install("tranches", [UnusedNode("tranches", homeless)] if homeless else [])
        stale |= self._footings.changed(stale)
        for currency in sorted(stale):
            keys = market.quotes.live(CreditKey.asset, currency)
            curves, settings = self._rates.market_plan(currency), self._config.credit
            names = [key for key in keys if isinstance(key, CreditKey)]
            plan = self._plans[currency] = CreditPlan(
                names, market.quotes.values, curves, settings, market.defaults
            )
            self._tranches[currency] = plan_tranches(
                (key for key in keys if isinstance(key, TrancheKey)), plan
            )
            graph.install(f"credit/{currency}", list(self._nodes(plan)))
        if self._history.sampled:
            graph.touch(market.quotes, map(dynamics_name, self._history.sampled))
            self._history.sampled.clear()
        return bool(stale) or unknown

    def pools(self, currency: str, graph: Graph) -> dict[str, PoolMarket]:
        pools = {}
        for index, plan in self._tranches.get(currency, {}).items():
            names = plan.name, dynamics_name(index)
            surface, dynamics = (graph.states[name].result for name in names)
            pools[index] = PoolMarket(frozenset(names), surface, dynamics and dynamics[0])
        return pools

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
            if (own := settings.names.get(curve.entity.name)) and (own.affine or own.merton or own.rating):
                # Loaded only for a config that asks for such a model.
                module = import_module("streamer.engine.credit.default_model_nodes")
                yield from module.default_model_nodes(curve.name, own, settings.transitions)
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
        for name, tranches in self._tranches[plan.currency].items():
            plan.unused.pop(tranches.recovery_key or "", None)
            yield LossNode(tranches, plan, upstream, self._config.stale_after.credit)
            yield DynamicsNode(tranches, plan, self._config.dynamics_of(name), self._history)
            yield UniformNode(tranches)
            if tranches.members:
                yield ConstituentNode(tranches)
        if plan.unused:
            yield UnusedNode(f"{plan.currency}-credit", plan.unused)
