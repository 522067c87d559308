"""Keeps a node for each configured PCA, and adds each book's exposures to its report."""

from collections.abc import Iterable, Sequence

from streamer.engine.books.report import BookReport
from streamer.engine.families.pca.node import Analysis, PcaNode
from streamer.engine.families.pca.sampler import CurveSampler
from streamer.engine.families.pca.view import FactorView
from streamer.engine.families.planner import FamilyPlanner, Site


class PcaPlanner(FamilyPlanner):
    samplers: Sequence[CurveSampler]

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        analyses = site.config.sections["pca"].items()
        self.samplers = [CurveSampler(index, own, site.config, site.market.quotes) for index, own in analyses]
        self.reads = frozenset(each.node for each in self.samplers)
        self._nodes: dict[str, PcaNode] = {}
        self._views = [FactorView(each, site) for each in self.samplers]

    def nodes(self) -> Iterable[PcaNode]:
        self._nodes = {each.node: PcaNode(each, self.site.market.today) for each in self.samplers}
        return self._nodes.values()

    def due(self) -> Iterable[str]:
        """A memory also changes when it is shown history, and when it is loaded."""
        results = ((each, self.site.objects.result(each.node)) for each in self.samplers)
        return [each.node for each, result in results if result and result.memory is not each.memory]

    def annotate(self, book: str, report: BookReport) -> Iterable[str]:
        """A PCA's reasons stay in its own entry, since the book's value and ladder do not depend on it."""
        for view in self._views:
            name, currency = view.sampler.node, view.sampler.index[:3]
            analysis: Analysis | None = self.site.objects.result(name)
            if analysis and currency in report.ladder and (ladder := report.rate_risk(currency, ["rates"])):
                report.factors.append(
                    view.risk(analysis.components, ladder, self._nodes[name].caveats(analysis))
                )
        return ()
