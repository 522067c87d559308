"""Carries a change of the market through the planners and the graph to the books."""

from collections.abc import Callable, Generator, Sequence
from typing import Protocol

from streamer.engine.books.ledger import Ledger
from streamer.engine.families.planner import FamilyPlanner
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.evidence import Evidence
from streamer.engine.graph.node import Sampler, Sampling
from streamer.engine.graph.stages import Stage
from streamer.engine.market.inputs import Market
from streamer.engine.stats import Stats

Changed = Generator[None, None, set[str]]  # it pauses after each bounded share, and gives books

# Each pass plans around the failures of the one before; a currency has few curves that others rest on.
_PLANNING_PASSES = 5


class Planner(Protocol):
    """Discovers the nodes of one family of market objects. Giving it to the engine registers the family."""

    @property
    def samplers(self) -> Sequence[Sampler]:
        """The memories of its nodes. They exist from the start, so that they miss no tick."""

    def plan(self, market: Market, graph: Graph) -> bool:
        """Install what the market now calls for, and say whether that was anything.

        It is asked again after the graph has run, so that it can plan around a failure.
        """


class Revaluer:
    """Call ``notice``, then if you like ``reach`` for each stage, and then ``finish``.

    ``run_inline`` does the slow jobs that a cycle waits for, and says whether there were any.
    ``nodes`` gathers those that ran or were marked; the caller clears it.
    """

    def __init__(
        self,
        market: Market,
        graph: Graph,
        ledger: Ledger,
        evidence: Evidence,
        planners: Sequence[Planner],
        families: Sequence[FamilyPlanner],
        sampling: Sampling,
        stats: Stats,
        run_inline: Callable[[int], bool],
    ) -> None:
        self.nodes: set[str] = set()
        self._market = market
        self._graph = graph
        self._ledger = ledger
        self._evidence = evidence
        self._planners = planners
        self._families = families
        self._sampling = sampling
        self._stats = stats
        self._run_inline = run_inline
        self._replanned = False
        self._unchecked = False
        self._ran = False

    def notice(self, now: int) -> None:
        """Plan for what has changed in the market, which then forgets it."""
        market = self._market
        market.roll(now)
        self._plan()
        self._graph.touch(market.quotes, self._sampling.sampled)
        self._ledger.refix(market.refixed)
        market.forget_changes()
        self._sampling.sampled.clear()

    def reach(self, stage: Stage, now: int) -> Changed:
        """If its nodes run while later ones wait, revalue the books that need none of the latter."""
        graph = self._graph
        if self._replanned or not graph.later[stage]:
            return set()
        ran = graph.evaluate_stage(stage, self._market.quotes, now)
        self._ran |= ran
        if not ran or not graph.is_behind(stage) or self._plan() or not self._ledger.can_go_ahead(stage):
            return set()
        return (yield from self._revalue(stage))

    def finish(self, now: int) -> Changed:
        self._converge(now)
        self.nodes |= self._evidence.review(now, self._unchecked)
        self._unchecked = False
        return (yield from self._revalue(None))

    def settle(self, now: int) -> None:
        """In the place of all three: bring the graph, and the ledger's view of it, up to date."""
        self.notice(now)
        self._converge(now)
        self._follow()

    def _converge(self, now: int) -> None:
        self._evaluate(now)
        for _ in range(_PLANNING_PASSES):
            if not (self._ran and self._plan()):
                break
            self._evaluate(now)

    def _follow(self) -> None:
        self._ledger.follow_market(self._replanned, self._ran)
        self._replanned = self._ran = False

    def _revalue(self, stage: Stage | None) -> Changed:
        graph, ledger = self._graph, self._ledger
        self._follow()
        while ledger.compile_some():
            yield None
        began = self._stats.timer()
        if changed := ledger.revalue(stage):
            self._stats.ran("books", began)
        self.nodes |= graph.computed | graph.remarked
        graph.computed, graph.remarked = set(), set()
        return changed

    def _evaluate(self, now: int) -> None:
        self._ran |= self._graph.evaluate(self._market.quotes, now)
        while self._run_inline(now):
            self._graph.evaluate(self._market.quotes, now)
            self._ran = True

    def _plan(self) -> bool:
        planned = sum(planner.plan(self._market, self._graph) for planner in self._planners) > 0
        for family in self._families:
            planned = family.follow(self._graph, planned)
        self._replanned |= planned
        self._unchecked |= planned
        return planned
