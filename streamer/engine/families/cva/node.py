"""The node of one netting set's CVA and DVA."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import asdict

from core.credit.hazard_curve import HazardCurve
from core.curves.curve_set import CurveSet
from core.curves.settings import matches
from core.cva.netted import NettedBook, obstacle
from core.cva.parties import Party, least_shift
from core.cva.settings import NettingSet, PartySettings
from core.cva.valuation import RateQuotes
from core.errors import Failure, InputError, shown, some
from core.instruments.legs import Position
from core.models.cir import Cir
from core.models.intensity import Intensity
from core.models.multi_curve.hjm import Hjm
from core.portfolio.family import extrapolated
from streamer.engine.books.watches import Watch
from streamer.engine.families.cva.report import Particulars, SetReport, published_values, run
from streamer.engine.families.planner import Site
from streamer.engine.graph.node import Published, SlowNode
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

MAX_SET_TRADES = 20_000  # a new date or fixing compiles them all in one go, in the fast lane


def node_name(netting_set: str) -> str:
    return f"{netting_set}-cva"


class Source(NamedTuple):
    """The nodes of a party's hazard curve, and of its fitted intensity if it takes that."""

    party: PartySettings
    curve: str
    intensity: str | None


class NettingNode(SlowNode[SetReport]):
    kind = "cva"

    def __init__(
        self,
        name: str,
        settings: NettingSet,
        sources: list[Source] | Failure,
        watch: Watch,
        site: Site,
        modelled: bool,
    ) -> None:
        """``modelled`` says whether its model has a node."""
        self._modelled = modelled
        self.name = node_name(name)
        credit = (
            [] if isinstance(sources, Failure) else [node for each in sources for node in each[1:] if node]
        )
        self.upstream = (*sorted(site.objects.curve_nodes(settings.currency)), settings.model, *credit)
        self._settings, self._sources, self._watch, self._site = settings, sources, watch, site
        self._book: NettedBook | None = None
        self._revision = -1
        self._count, self._refused, self._absent = 0, dict[str, str](), list[str]()

    def job(
        self, upstream: Mapping[str, Any], previous: SetReport | None
    ) -> Callable[[], SetReport] | Failure:
        settings, objects = self._settings, self._site.objects
        if isinstance(self._sources, Failure):
            return self._sources
        if settings.model not in self._site.config.models_of(settings.currency):
            return Failure(f"its model is not switched on; add [models.{settings.model}] to the config")
        if not self._modelled:
            return Failure(f"{settings.model} has no options to be fitted to; quote swaption vols")
        needed = (settings.model, *(node for each in self._sources for node in each[1:] if node))
        if lacking := [name for name in needed if name not in upstream]:
            return Failure(objects.failure(lacking[0]))
        curves, hazards = objects.curves(settings.currency), [upstream[each.curve] for each in self._sources]
        if (
            curves is None
            or (discount := curves.context.discount or hazards[0].discount.shape.name) not in curves
        ):
            return Failure(f"there is no discount curve for {settings.currency}")
        book = self._held(curves)
        parties = [
            Party.of(curve, curves, _intensity(source, upstream), source.party.correlation)
            for source, curve in zip(self._sources, hazards, strict=True)
        ]
        left_out = dict(sorted((self._refused | book.errors).items()))
        reasons = (*self._omissions(book, left_out), *self._doubts(book, curves, hazards, parties))
        quoted = (each.key for fit in curves.calibrations for each in fit.group.instruments)
        futures = frozenset(key.text for key in quoted if key.kind == "future")
        particulars = Particulars(self._count, left_out, reasons, futures)
        model, quotes = Hjm(**upstream[settings.model].parameters), RateQuotes.of(curves, discount)
        return partial(run, model, book.flows(curves), parties, quotes, settings, particulars)

    def keeps(self, result: SetReport) -> bool:
        """Its message says which market it is of."""
        return True

    def caveats(self, result: SetReport) -> tuple[Reason, ...]:
        return result.particulars.reasons

    def publish(self, result: SetReport | None) -> list[Published]:
        return [Published(self.name, self.kind, published_values(self._settings, result), Fit(None), [])]

    def _held(self, curves: CurveSet) -> NettedBook:
        """The set's trades as they now stand."""
        settings, watch = self._settings, self._watch
        if self._book is None or self._book.context != curves.context:
            self._book, self._revision = NettedBook(curves.context, curves.plan.conventions), -1
        if self._revision != watch.revision:
            own = {
                name: each
                for name, each in watch.positions.items()
                if settings.trades is None or matches(name, settings.trades)
            }
            if len(own) > MAX_SET_TRADES:
                raise InputError(f"it has {len(own):,} trades, more than the limit of {MAX_SET_TRADES:,}")
            refused = {name: why for name, each in own.items() if (why := obstacle(each, settings.currency))}
            self._book.hold(
                {
                    name: each
                    for name, each in own.items()
                    if isinstance(each, Position) and name not in refused
                }
            )
            self._absent = sorted(
                set(settings.books).difference(each.book for each in watch.positions.values())
            )
            self._count, self._refused, self._revision = len(own), refused, watch.revision
        return self._book

    def _omissions(self, book: NettedBook, left_out: Mapping[str, str]) -> Iterator[Reason]:
        if not self._count:
            yield Reason("unpriced_trades", f"{self.name} holds no trades; check its books and its patterns")
        elif self._absent:
            yield Reason(
                "unpriced_trades", f"{self.name} names {some(self._absent)}, but no trade is booked there"
            )
        for name in self._settings.books:
            yield from self._site.ledger.refused.reasons(name)
        if left_out:
            listed = some([f"{shown(name)} ({why})" for name, why in left_out.items()])
            yield Reason("unpriced_trades", f"{self.name} leaves out {listed}")
        for fixing in sorted(set(book.estimated.values())):
            yield Reason("estimated_fixing", f"{fixing} is not out yet, and is estimated")

    def _doubts(
        self, book: NettedBook, curves: CurveSet, hazards: list[HazardCurve], parties: list[Party]
    ) -> Iterator[Reason]:
        read = book.last_days()
        spans = [(name, curves[name].last_day, day) for name, day in sorted(read.items())]
        spans += [
            (each.plan.name, each.plan.maturities[-1], max(read.values(), default=0)) for each in hazards
        ]
        yield from (Reason(*note) for span in spans for note in extrapolated(*span))
        for party, settings in zip(parties, self._settings.parties, strict=True):
            if settings.intensity and party.correlation and (shift := least_shift(party)) < 0:
                cause = f"{party.curve} needs a shift of {shift:.2g}, so its intensity can be negative"
                yield Reason("fit_failed", f"{self.name}: {cause}; lower its level and its start")


def _intensity(source: Source, upstream: Mapping[str, Any]) -> Intensity | Cir | None:
    """The fit is of the hazards as they were, and is behind them if their knots have changed since."""
    if source.intensity:
        fitted: Intensity = upstream[source.intensity]
        if len(fitted.market.hazards) != len(upstream[source.curve].hazards):
            raise InputError(f"{source.intensity} is not yet fitted to the quotes that the name now has")
        return fitted
    return Cir(**asdict(source.party.intensity)) if source.party.intensity else None
