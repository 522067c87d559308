"""What the planners of the optional families share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, ClassVar, NamedTuple

from core.instruments.resolve import Resolver
from core.portfolio.values import Objects
from streamer.config import Config
from streamer.engine.books.ledger import Ledger
from streamer.engine.books.report import BookReport
from streamer.engine.credit.planner import CreditPlanner
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Node, Sampler
from streamer.engine.market.inputs import Market
from streamer.engine.rates.planner import RatesPlanner
from streamer.engine.volatility.planner import VolatilityPlanner
from streamer.families import switched_on


class Site(NamedTuple):
    """The parts of the engine that a family may read."""

    config: Config
    resolver: Resolver
    market: Market
    objects: Objects
    rates: RatesPlanner
    volatility: VolatilityPlanner
    credit: CreditPlanner
    ledger: Ledger


class FamilyPlanner(ABC):
    """``assets`` are the classes of its quote keys. A run of a node in ``reads`` annotates all books."""

    assets: ClassVar[tuple[str, ...]] = ()
    samplers: Sequence[Sampler] = ()
    reads: frozenset[str] = frozenset()

    def __init__(self, site: Site) -> None:
        self.site = site
        self._today = 0
        self._installed = False

    @abstractmethod
    def nodes(self) -> Iterable[Node[Any]]:
        """All of its own, for the market as it stands."""

    def due(self) -> Iterable[str]:
        """Those of its nodes that must run again, for a cause that the graph cannot see. Name each once."""
        return ()

    def annotate(self, book: str, report: BookReport) -> Iterable[str]:
        """Add to a book's fresh report. Returns the nodes whose reasons the book then takes on."""
        return ()

    def follow(self, graph: Graph, disturbed: bool) -> bool:
        """As ``Planner.plan``. It is ``disturbed`` if a planner before it has installed anything."""
        market = self.site.market
        disturbed |= market.today != self._today or bool(market.refixed)
        if disturbed := disturbed or any(asset in self.assets for asset, _ in market.quotes.reshaped):
            self._today = market.today
            if (nodes := list(self.nodes())) or self._installed:
                graph.install(type(self).__name__, nodes)
            self._installed = bool(nodes)
        graph.wake(self.due())
        return disturbed


def family_planners(site: Site) -> list[FamilyPlanner]:
    """Of the families that are on. Their code is loaded only now."""
    paths = (each.planner.split(":") for each in switched_on(site.config.sections) if each.planner)
    return [getattr(import_module(module), name)(site) for module, name in paths]
