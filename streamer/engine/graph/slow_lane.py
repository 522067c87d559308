"""Decides which slow nodes are to run, and takes their results. Whoever drives the engine does the work."""

from collections import Counter
from collections.abc import Callable, Collection
from itertools import count
from typing import Any, NamedTuple

from core.errors import Failure
from streamer.engine.graph.evaluation import Graph, Origin, guarded
from streamer.engine.graph.node import SlowNode
from streamer.engine.stats import Stats

# A job that keeps losing its worker may be what kills it. After so many, it waits for a new market.
_RETRIES = 3


class Job(NamedTuple):
    """``work`` can be pickled. It returns the node's result or a ``Failure``."""

    node: str
    kind: str
    work: Callable[[], Any]
    origin: Origin
    began: float


class SlowLane:
    """A node has one job in flight. Nothing queues: a job is made from the market as it is taken.

    ``starts`` holds, by node, what a first job would start from.
    """

    def __init__(self, graph: Graph, stats: Stats, pause_seconds: float) -> None:
        self.running: set[str] = set()
        self.starts: dict[str, Any] = {}
        self._graph = graph
        self._stats = stats
        self.pause = 1000 * pause_seconds
        self._started: dict[str, int] = {}
        self._turns: dict[str, int] = {}
        self._ended: dict[str, int] = {}
        self._clock = count(1)
        self._losses: Counter[str] = Counter()

    def take(self, origin: Origin, only: Collection[str] | None = None) -> Job | None:
        """The job of the node that has gone longest without one. ``origin`` is the last cycle's."""
        graph, now, started = self._graph, origin.time, self._started
        wanted = graph.wanted if only is None else graph.wanted.intersection(only)
        for name in sorted(wanted - self.running, key=lambda name: (self._turns.get(name, 0), name)):
            state = graph.states[name]
            if 0 <= now - started.get(name, -self.pause) < self.pause or not isinstance(state.node, SlowNode):
                continue
            if any(
                self._comes_first(each, name)
                for each in (wanted | self.running).intersection(state.node.upstream)
            ):
                continue
            self._turns[name], state.pending = next(self._clock), False
            graph.wanted.discard(name)
            started[name], began = now, self._stats.timer()
            if state.result is None and name in self.starts:
                guarded(state.node.start_from, self.starts[name])
            work = guarded(state.node.job, graph.inputs(state.node), state.result)
            job = Job(name, state.node.kind, work, origin, began)
            if not isinstance(work, Failure):
                self.running.add(name)
                return job
            self.finish(job, work, now)
        return None

    def finish(self, job: Job, result: Any, now: int, lost: bool = False) -> None:
        """``lost`` says that the worker died, so that another may succeed."""
        self.running.discard(job.node)
        self._ended[job.node] = next(self._clock)
        self._stats.ran(job.kind, job.began, isinstance(result, Failure))
        self._losses[job.node] = self._losses[job.node] + 1 if lost else 0
        if job.node in self._graph.states:
            self._graph.deliver(job.node, result, job.origin, now)
            state = self._graph.states[job.node]
            if (
                state.failure is None
                and isinstance(state.node, SlowNode)
                and (start := state.node.start_of(result))
            ):
                self.starts[job.node] = start
            if 0 < self._losses[job.node] <= _RETRIES:
                self._graph.wanted.add(job.node)

    def is_current(self, name: str) -> bool:
        """Whether the node's result is of the market as it stands."""
        return not (self._graph.states[name].failure or name in self._graph.wanted or name in self.running)

    def abandon(self) -> None:
        """Forget the jobs in flight and all results, since another instance may now be running the fits."""
        self.running.clear()
        self._graph.forget_slow_results()

    def run_all(self, origin: Origin, only: Collection[str] | None = None) -> bool:
        """Do every job here and now. Returns whether there was any."""
        done = False
        while job := self.take(origin, only):
            self.finish(job, guarded(job.work), origin.time)
            done = True
        return done

    def _comes_first(self, upstream: str, name: str) -> bool:
        """A node waits for one upstream that is due, but under a stream of ticks for one job of it only."""
        return self._ended.get(upstream, 0) <= self._turns.get(name, 0)
