"""Decides which market objects each cycle publishes, and which it removes."""

from collections.abc import Collection, Iterator
from itertools import takewhile

import msgspec

from core.dates.days import to_date
from streamer.engine.graph.evaluation import Graph, NodeState, Origin
from streamer.engine.graph.evidence import Evidence
from streamer.engine.graph.slow_lane import SlowLane
from streamer.engine.market.quote_store import QuoteStore
from streamer.engine.rates.open_curves import OpenCurves
from streamer.messages.outputs import Header, ParametersMessage, Unused
from streamer.messages.records import OutputRecord
from streamer.messages.status import Reason, abridged, status_of
from streamer.messages.times import iso_time
from streamer.settings import OutputSettings

_NO_NODE = ""


def overdue(sent: dict[str, int], now: int, seconds: float | None) -> list[str]:
    """Those that are due to go out again. ``sent`` holds when each last did, the oldest first."""
    if seconds is None:
        return []
    return list(takewhile(lambda name: not 0 <= now - sent[name] < 1000 * seconds, sent))


class ParametersOutbox:
    def __init__(
        self,
        settings: OutputSettings,
        graph: Graph,
        slow: SlowLane,
        evidence: Evidence,
        quotes: QuoteStore,
        open_curves: OpenCurves,
        throttled: bool,
    ) -> None:
        self._settings = settings
        self._graph = graph
        self._slow = slow
        self._evidence = evidence
        self._quotes = quotes
        self._open_curves = open_curves
        self._throttled = throttled
        self._encode = msgspec.json.Encoder().encode
        self._nodes_sent: dict[str, int] = {}  # oldest first
        self._nodes_owed: set[str] = set()
        self._owed_until = 0.0
        self._reasons_sent: dict[str, tuple[Reason, ...]] = {}
        self._objects: dict[str, list[str]] = {}  # by node

    def adopt(self, *names: str) -> None:
        """Publish all again, and remove those of these that no longer exist."""
        self._objects.setdefault(_NO_NODE, []).extend(names)

    def records(self, nodes: Collection[str], header: Header, now: int) -> Iterator[OutputRecord]:
        heartbeat = self._settings.heartbeat_seconds if self._throttled else None
        names = {*self._due(nodes, now), *overdue(self._nodes_sent, now, heartbeat)}
        if _NO_NODE in self._objects:
            names.update(self._graph.states)
        elif not names:
            return
        gone = {each for name in (*names, _NO_NODE) for each in self._objects.pop(name, ())}
        for name in names:
            self._nodes_sent.pop(name, None)
            self._reasons_sent.pop(name, None)
        for name, state in self._graph.states.items():
            if state.result is None and state.failure is None:
                # Until a slow node's first job ends, what an earlier run published of it stands.
                if name in gone:
                    self._objects[name] = [name]
                    gone.remove(name)
            elif name in names:
                self._nodes_sent[name], self._reasons_sent[name] = now, state.reasons
                for each in state.node.publish(state.result):
                    self._objects.setdefault(name, []).append(each.name)
                    gone.discard(each.name)
                    message = ParametersMessage(1, *header, status_of(state.reasons), state.reasons, *each)
                    if state.node.left_out is not None:
                        self._add_evidence(message, name)
                    if state.origin:
                        self._trace(message, state, state.origin, now)
                    elif self._throttled and each.fit.keys:
                        message.open = list(map(self._quotes.open.get, each.fit.keys))
                        if each.kind == "curve":
                            message.open_values = self._open_curves.of(each.name)
                    yield OutputRecord("parameters", each.name, self._encode(message))
        for name in sorted(gone):
            yield OutputRecord("parameters", name, None)

    def _due(self, nodes: Collection[str], now: int) -> set[str]:
        """Those that are not held back. A change of status never is."""
        if not self._throttled:
            return set(nodes)
        due, pause, owed = set(), 1000 * self._settings.parameters_seconds, self._nodes_owed
        if not 0 < self._owed_until - now <= pause:
            nodes, self._owed_until = owed.union(nodes), now + pause
        for name in nodes:
            state, sent = self._graph.states.get(name), self._nodes_sent.get(name, now)
            if (
                state
                and state.node.throttled
                and state.reasons == self._reasons_sent.get(name)
                and 0 <= now - sent < pause
            ):
                owed.add(name)
                self._owed_until = min(self._owed_until, sent + pause)
            else:
                owed.discard(name)
                due.add(name)
        return due

    def _add_evidence(self, message: ParametersMessage, node: str) -> None:
        errors = self._evidence.errors(node)
        message.unused = [Unused(each.key, each.reason, errors.get(each.key)) for each in message.unused]
        if own := self._evidence.of_curve(node, message.name):
            message.reasons = abridged((*message.reasons, *own))
            message.status = status_of(message.reasons)

    def _trace(self, message: ParametersMessage, state: NodeState, origin: Origin, now: int) -> None:
        """A slow result names the market that it is of."""
        name = state.node.name
        message.date, message.inputs, message.as_of = (
            to_date(origin.day),
            origin.inputs,
            iso_time(origin.time),
        )
        message.age = max(now - origin.time, 0) / 1000
        message.current = self._slow.is_current(name)
