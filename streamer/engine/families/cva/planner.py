"""Keeps a node for each netting set, on the curves and intensities that the market now has."""

from collections.abc import Iterable, Iterator
from typing import Any

from core.credit.plan import CreditPlan
from core.cva.settings import SECTION, NettingSet, PartySettings
from core.errors import Failure, InputError
from streamer.engine.credit.intensity_node import IntensityNode
from streamer.engine.families.cva.node import NettingNode, Source, node_name
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Node


class NettingPlanner(FamilyPlanner):
    _graph: Graph

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._sets: dict[str, NettingSet] = site.config.sections[SECTION]
        self._watches = {name: site.ledger.watch(each.books) for name, each in self._sets.items()}
        self._revisions = dict.fromkeys(self._sets, 0)

    def follow(self, graph: Graph, disturbed: bool) -> bool:
        self._graph = graph
        return super().follow(graph, disturbed)

    def nodes(self) -> Iterable[Node[Any]]:
        intensities: dict[str, IntensityNode] = {}
        for name, each in self._sets.items():
            hazards = self.site.credit.hazards(each.currency, self._graph, None)
            sources: list[Source] | Failure
            try:
                plan = hazards.plan if hazards is not None else None
                sources = [self._source(party, each, plan, intensities) for party in each.parties]
            except InputError as error:
                sources = Failure(str(error))
            modelled = each.model in self._graph.states
            yield NettingNode(name, each, sources, self._watches[name], self.site, modelled)
        yield from intensities.values()

    def due(self) -> Iterator[str]:
        for name, watch in self._watches.items():
            if watch.revision != self._revisions[name]:
                self._revisions[name] = watch.revision
                yield node_name(name)

    def _source(
        self,
        party: PartySettings,
        netting: NettingSet,
        plan: CreditPlan | None,
        intensities: dict[str, IntensityNode],
    ) -> Source:
        """Adds to ``intensities`` the node that it needs, unless the credit settings already ask for it."""
        entity = party.entity(netting.currency)
        if plan is None:
            raise InputError(f"there are no CDS quotes for {entity.text}")
        if event := plan.defaults.get(entity.name):
            raise InputError(f"{entity.name} defaulted on {event.date}, so the set is to be closed out")
        curve = plan.curve_of(entity)
        if party.intensity or not party.correlation:
            return Source(party, curve, None)
        node = IntensityNode(curve)
        if not plan.settings.own(entity.name).cirpp:
            intensities[curve] = node
        return Source(party, curve, node.name)
