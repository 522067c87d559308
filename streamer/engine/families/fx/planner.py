"""Keeps the FX nodes in step with the quotes, and adds the reporting currency to books."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import permutations
from typing import Any

from core.errors import InputError
from core.fx.links import Deflator
from core.fx.market import MARKET_NODE
from core.fx.pairs import collateral_curve, shared_pairs
from core.fx.plan import FxPlan, plan_fx
from core.fx.reporting import converted
from core.fx.settings import FxSettings
from core.fx.spots import no_spot, rival_crosses, spot_node
from core.instruments.context import FlowContext
from streamer.engine.books.report import BookReport
from streamer.engine.families.fx.netting import net_hedges
from streamer.engine.families.fx.nodes import ImpliedNode, MarketNode, PairNode, SpotNode
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.node import Node
from streamer.engine.rates.curve_node import UnusedNode
from streamer.messages.outputs import Reporting
from streamer.messages.status import Reason


class FxPlanner(FamilyPlanner):
    assets = ("fx",)

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        settings: FxSettings = site.config.sections["fx"]
        self._pairs = shared_pairs(site.config.conventions, settings)
        self._reporting = settings.reporting_currency and settings.reporting_currency.upper()
        self._footing: object = None
        self._plan: FxPlan
        self._nodes: list[Node[Any]] = []

    def nodes(self) -> Iterable[Node[Any]]:
        market, rates = self.site.market, self.site.rates
        keys = [key for each in market.quotes.currencies("fx") for key in market.quotes.live("fx", each)]
        currencies = sorted(rates.currencies)
        # A fixing, or a new key of another market, leaves the compiled quotes as they are.
        footing = market.today, keys, {each: rates.footing(each) for each in currencies}
        if footing != self._footing:
            plans = {each: rates.market_plan(each) for each in currencies}
            self._footing, self._plan = footing, plan_fx(keys, self._pairs, plans, market.today)
            self._nodes = list(self._own_nodes(self._plan))
        if self._reporting:
            # Those that are gone stay listed, so that books hear of it.
            self.reads |= set(map(spot_node, self._plan.links.spots))
        context = FlowContext(market.today, market.fixings)
        return [*self._nodes, MarketNode(self._plan, currencies, self.site.objects, context)]

    def annotate(self, book: str, report: BookReport) -> Iterable[str]:
        net_hedges(report)
        market = self.site.objects.result(MARKET_NODE)
        if not self._reporting or market is None:
            return ()
        ladders = {currency: [each.risk.ladder for each in own] for currency, own in report.buckets.items()}
        pv, deltas, used, missing = converted(report.pv, ladders, market.spots, self._reporting)
        report.reporting = Reporting(self._reporting, pv if report.pv else None, deltas)
        report.reasons += tuple(Reason("missing_fx_rate", no_spot(each, self._reporting)) for each in missing)
        return map(spot_node, used)

    def _own_nodes(self, plan: FxPlan) -> Iterator[Node[Any]]:
        links, stale_after = plan.links, self.site.config.stale_after.fx
        rivals = rival_crosses(links.spots)
        yield from (SpotNode(key, rivals.get(key, []), links, stale_after) for key in links.spots)
        yield from (PairNode(each, links, self._rate_nodes, stale_after) for each in plan.curves)
        if plan.unused:
            yield UnusedNode("fx", plan.unused)
        solved = {each.pair.curve for each in plan.curves if each.shape}
        linked = {c for each in plan.curves if each.shape for c in (each.pair.first, each.pair.second)}
        taken = {each.curve for each in links.quoted}
        for currency, collateral in permutations(sorted(linked), 2):
            if collateral_curve(currency, collateral) in taken:
                continue
            with suppress(InputError):  # no trade could be discounted on it either
                recipe = links.recipe(Deflator(currency, currency, collateral))
                if not recipe.unquoted and recipe.reads & taken <= solved:
                    names = {term.name for term in recipe.terms}
                    yield ImpliedNode(currency, collateral, links, self._rate_nodes(names) | names & solved)

    def _rate_nodes(self, curves: Iterable[str]) -> set[str]:
        return {node for name in curves for node in self.site.objects.curve_nodes(name[:3], [name])}
