"""Keeps each sovereign's node in step with its bonds' quotes and the date."""

from collections.abc import Iterable, Iterator

from core.bonds.keys import price_key
from core.bonds.terms import Security
from core.curves.settings import matches
from core.errors import InputError
from core.instruments.context import FlowContext
from core.sovereign.settings import Sovereign, check_references
from streamer.engine.books.report import BookReport
from streamer.engine.families.bonds.price_nodes import untradable
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.families.sovereign.node import SovereignNode


class SovereignPlanner(FamilyPlanner):
    assets = ("bonds",)

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        sections = site.config.sections
        self._nodes: list[SovereignNode] = []
        for name, settings in sections["sovereigns"].items():
            try:
                check_references(settings, sections.get("bonds", {}), sections.get("fitted_curves", {}))
            except InputError as error:
                raise InputError(f"sovereigns.{name}: {error}") from None

    def nodes(self) -> list[SovereignNode]:
        self._nodes = list(self._planned())
        return self._nodes

    def annotate(self, book: str, report: BookReport) -> Iterable[str]:
        """A bond that is marked at its quote knows no issuer, so its jump to default is added here."""
        if not any(each.risk.measure == "bonds" for own in report.buckets.values() for each in own):
            return ()
        hedges = list(report.all_hedges())
        for node in self._nodes:
            if {each.key for each in hedges}.isdisjoint(node.quotes):
                continue
            self.reads |= {curve := node.upstream[0]}  # for its recovery
            if (hazard := self.site.objects.result(curve)) is not None:
                entity = hazard.plan.entity
                jumps = report.jumps.setdefault(entity.currency, {})
                jumps[entity.name] = jumps.get(entity.name, 0.0) + node.jump(hedges, hazard.recovery)
        return ()

    def _planned(self) -> Iterator[SovereignNode]:
        config, market = self.site.config, self.site.market
        sovereigns: dict[str, Sovereign] = config.sections["sovereigns"]
        bonds: dict[str, Security] = config.sections.get("bonds", {})
        context = FlowContext(market.today, market.fixings)
        for name, settings in sovereigns.items():
            own = (each for each in bonds if matches(each, settings.bonds))
            reasons = {
                each: self._why_unused(each, bonds[each], settings)
                for each in sorted(own, key=lambda each: (bonds[each].maturity, each))
            }
            used = {each: bonds[each] for each, why in reasons.items() if not why}
            unused = {price_key(each): why for each, why in reasons.items() if why}
            yield SovereignNode(
                name, settings, used, unused, context, self.site.objects, config.stale_after.bonds
            )

    def _why_unused(self, name: str, bond: Security, settings: Sovereign) -> str:
        if bond.currency != settings.currency:
            return f"it is in {bond.currency}, and the CDS are in {settings.currency}"
        if bond.index:
            return "it is a floating bond"
        quoted = price_key(name) in self.site.market.quotes.values
        return untradable(bond, self.site.market.today) or ("" if quoted else "it has no quote")
