"""The service's condition. The service reports to it, and the routes and the log read from it."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping

import orjson
from prometheus_client import CollectorRegistry, Histogram

from core.errors import described
from streamer.engine.engine import Engine
from streamer.engine.stats import Stats
from streamer.messages.records import OutputRecord

Lag = Mapping[tuple[str, int], int]

_BUCKETS = (0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
# In seconds: a lasting fault or a flood of bad input must not fill the log.
_REPEAT_WAITING = 30.0
_REPEAT_NOTICES = 1.0
_LATENCIES_KEPT = 2000

log = logging.getLogger(__name__)


class Monitor:
    """``engine`` is ``None`` unless the service is ready, so that nothing is shown of a half-loaded book."""

    def __init__(self) -> None:
        self.stats = Stats(timer=time.perf_counter)
        self.registry = CollectorRegistry()
        self.engine: Engine | None = None
        self.condition = "starting"
        self.lag: Callable[[], Lag] = dict
        self.broker_errors = 0
        self.takeovers = 0
        self.shards = 0
        self.owned: frozenset[int] = frozenset()
        self.checkpointed: int | None = None
        self._role: object = None
        self.outputs: Counter[str] = Counter()
        self.worker_losses: Counter[str] = Counter()
        self.latencies: deque[tuple[float, float]] = deque(maxlen=_LATENCIES_KEPT)  # when, and the seconds
        self._cycle_seconds = self._histogram(
            "cycle", "From reading a cycle's input to the broker's receipt."
        )
        self._latency = self._histogram(
            "tick_to_publish", "From the record timestamp of a cycle's first tick to the broker's receipt."
        )
        self._waiting_logged = self._noticed = -_REPEAT_WAITING
        self._failing: set[str] = set()
        self._rejects: tuple[int, bytes] | None = None

    def catching_up(self, lag: Callable[[], Lag]) -> None:
        self.condition, self.lag = "catching up", lag
        log.info("reading the input topics")

    def serving(
        self, engine: Engine, name: str, shards: int, owned: frozenset[int], epoch: int | None
    ) -> None:
        """A standby owns no shard and has no epoch."""
        if self._role == (role := (owned, epoch)):
            return
        event = "ready" if self.engine is None else "took over" if owned else "standing by"
        self.condition, self.engine, self._waiting_logged = "ready", engine, -_REPEAT_WAITING
        self.shards, self.owned, self._role = shards, owned, role
        self.takeovers += bool(owned)
        share = {"instance": name, "shards": sorted(owned), "epoch": epoch}
        log.info(event, extra={**share, "trades": len(engine.ledger), "inputs": engine.inputs()})

    def resigned(self) -> None:
        self.owned, self.checkpointed, self._role = frozenset(), None, None

    def lapsed(self) -> None:
        self.condition, self.engine = "its session has lapsed", None
        log.warning("stood still for longer than kafka.session_timeout_seconds, so it gives up its shards")

    def disconnecting(self) -> None:
        self.condition, self.engine, self.lag, self._role = "not connected", None, dict, None

    def lost(self, bootstrap: str, error: Exception) -> None:
        self.broker_errors += 1
        self.condition = f"waiting for the broker: {described(error)}"
        if time.monotonic() - self._waiting_logged >= _REPEAT_WAITING:
            self._waiting_logged = time.monotonic()
            log.warning("waiting for the broker", extra={"bootstrap": bootstrap, "error": repr(error)})

    def timed(self, seconds: float, first_tick_ms: int | None) -> None:
        self._cycle_seconds.observe(seconds)
        if first_tick_ms is not None:
            latency = max(time.time() - first_tick_ms / 1000, 0.0)
            self._latency.observe(latency)
            self.latencies.append((time.monotonic(), latency))

    def published(self, engine: Engine, outputs: list[OutputRecord], checkpointed: int | None = None) -> None:
        """Count a cycle's outputs, and now and then log what was refused, and what failed or healed."""
        self.checkpointed = checkpointed
        for topic, _, value in outputs:
            self.outputs[topic] += 1
            if topic == "rejects" and value:
                self._rejects = 1 + (self._rejects[0] if self._rejects else 0), value
        if time.monotonic() - self._noticed < _REPEAT_NOTICES:
            return
        self._noticed = time.monotonic()
        if self._rejects:
            (count, last), self._rejects = self._rejects, None
            log.warning("refused input", extra={"count": count, "last": orjson.loads(last)["detail"]})
        for notice in engine.intake.notices.take():
            log.warning("doubtful input", extra={"detail": notice})
        states = engine.graph.states
        failing = {name for name, state in states.items() if state.failure is not None}
        for name in sorted(failing - self._failing):
            log.warning("a node failed", extra={"node": name, "error": states[name].failure})
        for name in sorted((self._failing - failing) & states.keys()):
            log.info("a node recovered", extra={"node": name})
        self._failing = failing

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"tickcurve_{name}_seconds", meaning, buckets=_BUCKETS, registry=self.registry)
