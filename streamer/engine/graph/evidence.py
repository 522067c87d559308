"""Checks the curves against the quotes that they leave out, now and then, and says whom that concerns."""

from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from core.curves.evidence import Findings, Miss
from streamer.engine.graph.evaluation import Graph, NodeState, guarded
from streamer.engine.market.quote_store import QuoteStore
from streamer.messages.status import Reason

# A book is marked if this share of its rate risk, or more, lies where the curve is in doubt. Below it, even
# a miss of 100 bp moves the book by less than a tenth of a basis point of all its buckets.
_MATERIAL_SHARE = 1e-3
_NOTHING = Findings({}, ())


class _Checked(NamedTuple):
    """``read`` holds the results, and ``quotes`` the values, that gave the findings."""

    read: list[object]
    quotes: list[float]
    findings: Findings


class Evidence:
    """No tick waits for it: it looks at most once in ``seconds``, and at once when the curves change shape.

    ``misses`` holds those that count, by the node that has them.
    """

    def __init__(self, graph: Graph, quotes: QuoteStore, seconds: float, ageing: bool) -> None:
        self.misses: dict[str, tuple[Miss, ...]] = {}
        self._graph = graph
        self._quotes = quotes
        self._pause = 1000 * seconds
        self._ageing = ageing
        self._checked: dict[str, _Checked] = {}
        self._looked_at = 0

    def review(self, now: int, replanned: bool) -> set[str]:
        """Check what has changed, if that is due. Returns the nodes that have new errors to publish.

        A node whose misses change counts as remarked, so that its books are looked at again.
        """
        if not replanned and 0 <= now - self._looked_at < self._pause:
            return set()
        before, self._looked_at, misses = self._checked, now, {}
        self._checked = {
            name: self._check(state, None if replanned else before.get(name))
            for name, state in self._graph.states.items()
            if state.node.left_out is not None and state.result is not None and state.failure is None
        }
        for name, checked in self._checked.items():
            if own := tuple(each for each in checked.findings.misses if self._counts(each.key, name, now)):
                misses[name] = own
        self._graph.remarked.update(
            name for name in {*misses, *self.misses} if misses.get(name) != self.misses.get(name)
        )
        self.misses = misses
        return {
            name
            for name, each in self._checked.items()
            if each.findings.errors != (before[name].findings.errors if name in before else {})
        }

    def errors(self, node: str) -> Mapping[str, float]:
        """Of the quotes that a node leaves out, as they were at the last look."""
        return self._checked[node].findings.errors if node in self._checked else {}

    def of_curve(self, node: str, curve: str) -> tuple[Reason, ...]:
        """The reasons of one of a node's curves. Other nodes do not take them on."""
        return tuple(_reason(each) for each in self.misses.get(node, ()) if each.curve == curve)

    def of_book(
        self, ladder: Mapping[str, float], last_days: Mapping[str, int], sources: Container[str]
    ) -> Iterator[Reason]:
        """The reasons of a book with these buckets, which reads its own curves as far as those days."""
        least = _MATERIAL_SHARE * sum(map(abs, ladder.values()))
        for miss in (each for own in self.misses.values() for each in own):
            if miss.source and miss.source not in sources:
                continue
            risk = sum(abs(ladder.get(key, 0.0)) for key in miss.buckets)
            if risk > least and last_days.get(miss.curve, miss.start + 1) > miss.start:
                yield _reason(miss)

    def _check(self, state: NodeState, before: _Checked | None) -> _Checked:
        node, states, values = state.node, self._graph.states, self._quotes.values
        others = {name: states[name].result for name in node.checked_with if name in states}
        read, quotes = [state.result, *others.values()], [values[key] for key in node.left_out or ()]
        if before and before.quotes == quotes and list(map(id, before.read)) == list(map(id, read)):
            return before
        found = guarded(node.cross_check, state.result, others, values)
        return _Checked(read, quotes, found if isinstance(found, Findings) else _NOTHING)

    def _counts(self, key: str, node: str, now: int) -> bool:
        """A quote that is stale, or whose last tick is held, says nothing of today's market."""
        age = now - self._quotes.times[key] if self._ageing else 0
        return key not in self._quotes.held and age <= 1000 * self._graph.states[node].node.stale_after


def _reason(miss: Miss) -> Reason:
    return Reason("inconsistent_quotes", miss.detail)
