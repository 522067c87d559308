"""Recomputes the nodes that depend on what changed, and keeps each failure local."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import repeat
from typing import Any, NamedTuple

from core.errors import Failure, InputError
from streamer.engine.graph.doubts import doubts
from streamer.engine.graph.node import Batch, Node, SlowNode
from streamer.engine.graph.stages import Stage, later_nodes
from streamer.engine.market.quote_store import QuoteStore
from streamer.engine.stats import Stats
from streamer.messages.outputs import Offsets
from streamer.messages.status import Reason, abridged

_NEVER = float("inf")


class Origin(NamedTuple):
    """The market that a slow result was computed from."""

    day: int
    time: int
    inputs: Offsets


def guarded(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # a fault in one model must not stop the others
        return Failure(f"internal error: {error!r}")


@dataclass(slots=True)
class NodeState:
    """``result`` is the last good one. ``reasons`` includes those of the nodes upstream.

    While it fails, ``good_quotes`` are those that gave that result. ``doubts`` are about its own quotes.
    """

    node: Node[Any]
    result: Any = None
    failure: str | None = None
    reasons: tuple[Reason, ...] = ()
    succeeded_at: int | None = None
    pending: bool = True
    doubts: tuple[Reason, ...] = ()
    good_quotes: dict[str, float | None] | None = None
    stale_at: float = 0
    origin: Origin | None = None


class Graph:
    """``computed`` gathers the nodes that ran or were removed, ``remarked`` those whose reasons changed.

    ``wanted`` holds the slow nodes whose market has moved since their last job was taken.
    ``later`` names the nodes that wait until each ``Stage`` is over.
    """

    def __init__(self, stats: Stats, ageing: bool) -> None:
        self.states: dict[str, NodeState] = {}
        self.computed: set[str] = set()
        self.remarked: set[str] = set()
        self.wanted: set[str] = set()
        self.later = later_nodes(())
        self._stats = stats
        self._ageing = ageing
        self._owned: dict[str, list[str]] = {}
        self._readers: dict[str, list[NodeState]] = {}
        self._batches: dict[Batch, list[NodeState]] = {}
        self._next_visit = _NEVER

    def install(self, owner: str, nodes: Sequence[Node[Any]]) -> None:
        """Put these nodes in the place of all that ``owner`` installed before."""
        old = {name: self.states.pop(name) for name in self._owned.get(owner, ())}
        self._owned[owner] = [node.name for node in nodes]
        self.computed.update(old)
        self.wanted.difference_update(old)
        for node in nodes:
            state = self.states[node.name] = NodeState(node)
            if (before := old.get(node.name)) and before.result is not None and node.keeps(before.result):
                state.result, state.succeeded_at = before.result, before.succeeded_at
                state.origin, state.good_quotes = before.origin, before.good_quotes
        order = TopologicalSorter(
            {name: state.node.upstream for name, state in self.states.items()}
        ).static_order()
        self.states = {name: self.states[name] for name in order if name in self.states}
        self._readers, self._batches = {}, {}
        for state in self.states.values():
            if state.node.batch is not None:
                self._batches.setdefault(state.node.batch, []).append(state)
            state.pending |= not old.keys().isdisjoint(state.node.upstream)
            for key in state.node.quotes:
                self._readers.setdefault(key, []).append(state)
        self.later = later_nodes(state.node for state in self.states.values())
        self._next_visit = 0

    def touch(self, quotes: QuoteStore, names: Iterable[str]) -> None:
        """Note the store's changes, and that the named nodes must run."""
        for key in quotes.ticked:
            for state in self._readers.get(key, ()):
                state.pending |= key in quotes.moved
                if state.doubts:
                    state.stale_at = 0
                if state.pending or state.doubts:
                    self._next_visit = 0
        for key in quotes.reheld:
            for state in self._readers.get(key, ()):
                state.stale_at = self._next_visit = 0
        self.wake(names)

    def wake(self, names: Iterable[str]) -> None:
        """Have the named nodes run."""
        for name in names:
            if name in self.states:
                self.states[name].pending, self._next_visit = True, 0

    def evaluate(self, quotes: QuoteStore, now: int) -> bool:
        """Bring all nodes up to date, in dependency order. Returns whether any ran."""
        if now < self._next_visit:
            return False
        ran, _ = self._visit(self.states, quotes, now)
        self._next_visit = min([state.stale_at for state in self.states.values()], default=_NEVER)
        return bool(ran)

    def evaluate_stage(self, stage: Stage, quotes: QuoteStore, now: int) -> bool:
        """The same, but the ``later`` nodes are left for ``evaluate``."""
        if now < self._next_visit:
            return False
        later = self.later[stage]
        ran, remarked = self._visit([name for name in self.states if name not in later], quotes, now)
        for state in map(self.states.__getitem__, later) if ran or remarked else ():
            state.pending |= not ran.isdisjoint(state.node.upstream)
            if remarked and not remarked.isdisjoint(state.node.upstream):
                state.stale_at = 0
        return bool(ran)

    def is_behind(self, stage: Stage) -> bool:
        """Whether a later node has yet to run."""
        return any(self.states[name].pending for name in self.later[stage])

    def inputs(self, node: Node[Any]) -> dict[str, Any]:
        """The results of the nodes upstream that have one."""
        return {
            name: each.result
            for name in node.upstream
            if (each := self.states.get(name)) and each.result is not None
        }

    def deliver(self, name: str, result: Any, origin: Origin, now: int) -> None:
        """Take the outcome of a slow node's job."""
        state = self.states[name]
        self._keep(state, result, now)
        if state.failure is None:
            state.origin = origin
        self._remark(state)
        self.computed.add(name)
        for other in self.states.values():
            if name in other.node.upstream:
                other.pending, self._next_visit = True, 0

    def forget_slow_results(self) -> None:
        for name, state in self.states.items():
            if isinstance(state.node, SlowNode):
                self.states[name], self._next_visit = NodeState(state.node), 0

    def _visit(self, names: Iterable[str], quotes: QuoteStore, now: int) -> tuple[set[str], set[str]]:
        """Returns those that ran, and those whose reasons changed."""
        ran: set[str] = set()
        remarked: set[str] = set()
        for name in names:
            state = self.states[name]
            upstream = state.node.upstream
            if (state.pending or not ran.isdisjoint(upstream)) and name not in ran:
                state.pending = False
                if isinstance(state.node, SlowNode):
                    self.wanted.add(name)
                elif state.node.batch is not None:
                    ran.update(self._compute_batch(state, not ran.isdisjoint(upstream), quotes, now))
                else:
                    self._compute(state, quotes, now)
                    ran.add(name)
            aged = now >= state.stale_at
            if aged:
                state.doubts, state.stale_at = doubts(state.node, quotes, now if self._ageing else None)
            if (aged or name in ran or not remarked.isdisjoint(upstream)) and self._remark(state):
                remarked.add(name)
        self.computed |= ran
        self.remarked |= remarked
        return ran, remarked

    def _compute(self, state: NodeState, quotes: QuoteStore, now: int) -> None:
        node, began = state.node, self._stats.timer()
        self._keep(state, guarded(node.compute, quotes.values, self.inputs(node), state.result), now)
        self._note_good_quotes(state, quotes)
        self._stats.ran(node.kind, began, state.failure is not None)

    def _compute_batch(self, first: NodeState, whole: bool, quotes: QuoteStore, now: int) -> list[str]:
        """Those of its batch that are pending, or all."""
        batch, began = first.node.batch, self._stats.timer()
        assert batch is not None
        states = [each for each in self._batches[batch] if whole or each.pending or each is first]
        nodes, previous = [each.node for each in states], [each.result for each in states]
        results = guarded(batch.compute, nodes, quotes.values, self.inputs(first.node), previous)
        for state, result in zip(
            states, repeat(results) if isinstance(results, Failure) else results, strict=False
        ):
            state.pending = False
            self._keep(state, result, now)
            self._note_good_quotes(state, quotes)
        self._stats.ran(first.node.kind, began, sum(each.failure is not None for each in states), len(states))
        return [node.name for node in nodes]

    def _keep(self, state: NodeState, result: Any, now: int) -> None:
        if isinstance(result, Failure):
            state.failure = result.reason
        else:
            state.result, state.failure, state.succeeded_at = result, None, now

    def _note_good_quotes(self, state: NodeState, quotes: QuoteStore) -> None:
        if state.failure is None:
            state.good_quotes = None
        elif state.good_quotes is None and state.result is not None:
            nodes = [state.node]
            for node in nodes:
                nodes += (self.states[name].node for name in node.upstream if name in self.states)
            read = {key: quotes.values.get(key) for node in nodes for key in node.quotes}
            state.good_quotes = read | quotes.before

    def _remark(self, state: NodeState) -> bool:
        node = state.node
        reasons = [] if state.result is None else list(node.caveats(state.result))
        if state.failure is not None:
            kept = "" if state.result is None else "; its last good result is kept"
            reasons.append(Reason("fit_failed", f"{node.name}: {state.failure}{kept}"))
        # A failure already names the quote at fault, which need not be doubted a second time.
        failed = bool(state.doubts) and any(each.code == "fit_failed" for each in reasons)
        reasons += [each for each in state.doubts if not failed or each.code != "inconsistent_quotes"]
        for name in node.upstream:
            reasons.extend(self.states[name].reasons if name in self.states else ())
        before, state.reasons = state.reasons, abridged(reasons) if reasons else ()
        return state.reasons != before
