"""Gives each quoted price index a curve, and a model where the config has one."""

from collections.abc import Iterable, Iterator
from typing import Any

from core.inflation.keys import InflationKey
from core.inflation.plan import IndexPlan
from core.inflation.settings import MODEL, Indices
from streamer.engine.books.report import BookReport
from streamer.engine.families.inflation.index_node import IndexNode
from streamer.engine.families.inflation.model_node import ThreeFactorNode
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.node import Node


class InflationPlanner(FamilyPlanner):
    assets = ("inflation",)

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._indices: Indices = site.config.sections["inflation"]
        self._models: dict[str, ThreeFactorNode] = {}

    def nodes(self) -> Iterator[Node[Any]]:
        config, market, rates = self.site.config, self.site.market, self.site.rates
        quoted: dict[str, list[InflationKey]] = {}
        for currency in market.quotes.currencies("inflation"):
            for key in market.quotes.live("inflation", currency):
                assert isinstance(key, InflationKey)
                quoted.setdefault(key.index, []).append(key)
        self._models = {}
        for name, keys in sorted(quoted.items()):
            if all(key.year_on_year for key in keys):
                continue
            index = self._indices[name]
            plan = IndexPlan(name, index, keys, market.today, market.fixings, config.conventions)
            known = index.currency in rates.currencies
            discount = rates.market_plan(index.currency).context.discount if known else None
            curves = rates.nodes(index.currency, [discount]) if discount else frozenset()
            yield IndexNode(plan, config.stale_after.inflation, discount, curves)
            if index.model:
                node = ThreeFactorNode(plan, index.model, discount, curves)
                self._models[node.name] = node
                yield node

    def annotate(self, book: str, report: BookReport) -> Iterable[str]:
        """It needs no ``reads``, since the model is among the sources of the index's trades."""
        for buckets in report.buckets.values() if self._models else ():
            for risk in (each.risk for each in buckets if each.risk.factors):
                node = self._models.get(f"{risk.source}-{MODEL}")
                if node and (result := self.site.objects.result(node.name)):
                    report.nominal_hedges.append(node.book_hedge(result, risk.factors))
        return ()
