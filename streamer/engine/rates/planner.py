"""Keeps each currency's curve nodes in step with its quotes, its fixings and the date."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from core.curves.curve_set import CurveSet
from core.curves.plan import MarketPlan, plan_curves
from core.errors import InputError
from core.instruments.quoted import quoted_indices
from core.instruments.resolve import Resolver
from core.market.keys import QuoteKey
from streamer.config import Config
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Node, Sampler
from streamer.engine.market.inputs import Market
from streamer.engine.rates.convexity import FittedConvexity
from streamer.engine.rates.curve_node import CurveNode, FutureNode, UnusedNode, group_name
from streamer.messages.status import Reason


class _Currency(NamedTuple):
    plan: MarketPlan
    nodes: list[CurveNode]
    node_of: dict[str, str]
    failed: frozenset[str]


class RatesPlanner:
    """A ``Planner``, and the books' view of the curves."""

    samplers: Sequence[Sampler] = ()

    def __init__(self, config: Config, resolver: Resolver) -> None:
        self._config = config
        self._resolver = resolver
        self._currencies: dict[str, _Currency] = {}
        self._wanted: set[str] = set()
        self.convexity = FittedConvexity(config.curves)
        self._today = 0

    def need(self, currency: str) -> None:
        """Have a plan for a currency that has trades, even if it has no quotes."""
        if currency not in self._currencies:
            self._wanted.add(currency)

    def plan(self, market: Market, graph: Graph) -> bool:
        stale = self._wanted | self._refixed(market) | self.convexity.follow(graph)
        for asset, currency in market.quotes.reshaped:
            if asset == QuoteKey.asset or (currency and currency not in self._currencies):
                stale.add(currency)
        if market.today != self._today:
            stale.update(self._currencies)
        self._wanted, self._today = set(), market.today
        planned = False
        for currency in sorted(stale.union(self._currencies)):
            known = self._currencies.get(currency)
            failed = frozenset() if currency in stale or known is None else self._failed(known, graph)
            if currency in stale or (known and failed != known.failed):
                self._replan(currency, market, graph, failed)
                planned = True
        return planned

    @property
    def currencies(self) -> Collection[str]:
        return self._currencies.keys()

    def market_plan(self, currency: str) -> MarketPlan:
        return self._currencies[currency].plan

    def footing(self, currency: str) -> object:
        plan, _, node_of, _ = self._currencies[currency]
        quoted = {curve.shape.name for group in plan.groups for curve in group if curve.instruments}
        return plan.context.today, plan.context.discount, quoted, node_of

    def curves(self, currency: str, graph: Graph, like: CurveSet | None = None) -> CurveSet:
        known = self._currencies[currency]
        states = [(node, graph.states[node.name]) for node in known.nodes]
        failures = {
            plan.shape.name: str(state.failure)
            for node, state in states
            if state.result is None
            for plan in node.plans
        }
        solved = [state.result for _, state in states if state.result is not None]
        prices = {key: graph.states[key].result for key in known.plan.listed}
        return CurveSet(known.plan, solved, failures, like, prices)

    def has_moved(self, currency: str, computed: set[str]) -> bool:
        """Whether any of these nodes is one of the currency's curves or futures."""
        known = self._currencies[currency]
        return not (computed.isdisjoint(known.node_of.values()) and computed.isdisjoint(known.plan.listed))

    def nodes(self, currency: str, curves: Iterable[str] | None = None) -> frozenset[str]:
        """The nodes of the named curves, or of all that the currency has."""
        node_of = self._currencies[currency].node_of
        return frozenset(
            node_of.values() if curves is None else (node_of[name] for name in curves if name in node_of)
        )

    def _refixed(self, market: Market) -> set[str]:
        """Price indices and exchange rates have fixings too, which no curve of rates reads."""
        return {index[:3] for index in market.refixed if self._config.conventions.index_name(index)}

    def _failed(self, known: _Currency, graph: Graph) -> frozenset[str]:
        """The curves that have no result through their own fault. Others are planned without them."""
        states = graph.states
        return frozenset(
            node.name
            for node in known.nodes
            if states[node.name].result is None
            and len(node.plans) == 1
            and (node.name in known.failed or all(states[name].result is not None for name in node.upstream))
        )

    def _replan(self, currency: str, market: Market, graph: Graph, failed: frozenset[str]) -> None:
        config = self._config
        plan = plan_curves(
            currency,
            market.quotes.live(QuoteKey.asset, currency),
            market.today,
            market.fixings,
            self._resolver,
            self.convexity.settings,
            failed,
        )
        node_of = {curve.shape.name: group_name(group) for group in plan.groups for curve in group}
        fallback = self._fallback(plan, market)
        nodes = []
        for group in plan.groups:
            marks = [fallback] if fallback else []
            for curve in group:
                if any(each.key.kind == "future" for each in curve.instruments):
                    marks += self.convexity.caveats(curve.shape.name)
            nodes.append(
                CurveNode(group, node_of, plan.context, self._resolver, config.stale_after.rates, marks)
            )
        unused: list[Node[Any]] = [UnusedNode(currency, plan.unused)] if plan.unused else []
        self._currencies[currency] = _Currency(plan, nodes, node_of, failed)
        futures = [FutureNode(key, config.stale_after.rates) for key in plan.listed]
        graph.install(f"rates/{currency}", [*nodes, *futures, *unused])

    def _fallback(self, plan: MarketPlan, market: Market) -> Reason | None:
        """Set if a better discount curve than today's has ever been quoted."""
        if not plan.groups:
            return None
        quoted = set()
        for key in market.quotes.seen[QuoteKey.asset, plan.currency].values():
            with suppress(InputError):
                if key.kind != "basis":
                    quoted.add(quoted_indices(key, plan.conventions)[0].name)
        actual = plan.context.discount
        for name in plan.conventions.discount_indices(plan.currency):
            if name == actual:
                break
            if name in quoted:
                instead = actual or "each index's own curve"
                return Reason(
                    "discount_fallback", f"{name} is lost, so {plan.currency} is discounted on {instead}"
                )
        return None


class Footings:
    """Tells a planner of objects that rest on the curves when it must plan anew."""

    def __init__(self, rates: RatesPlanner) -> None:
        self._rates = rates
        self._known: dict[str, tuple[MarketPlan, object]] = {}

    def changed(self, added: Iterable[str]) -> set[str]:
        """Of the currencies ever added, those whose date, curves or discounting changed meanwhile."""
        changed = set()
        for currency in {*added, *self._known}:
            plan, known = self._rates.market_plan(currency), self._known.get(currency)
            if known is None or known[0] is not plan:
                self._known[currency] = plan, self._rates.footing(currency)
                if known is None or known[1] != self._known[currency][1]:
                    changed.add(currency)
        return changed
