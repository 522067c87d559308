"""What the graph asks of a market object, and of whatever discovers such objects."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from core.curves.evidence import Findings
from core.errors import Failure
from streamer.messages.checkpoint import SavedSampler
from streamer.messages.outputs import Fit, Unused
from streamer.messages.status import Reason

Result = TypeVar("Result")


class Published(NamedTuple):
    """The body of a ``parameters`` message."""

    name: str
    kind: str
    values: dict[str, Any]
    fit: Fit
    unused: list[Unused]


class Batch(Protocol):
    """Computes several nodes in one pass. They have the same nodes upstream."""

    def compute(
        self,
        nodes: Sequence[Any],
        quotes: Mapping[str, float],
        upstream: Mapping[str, Any],
        previous: Sequence[Any],
    ) -> Sequence[Any]:
        """A result or a ``Failure`` for each."""


class Node(ABC, Generic[Result]):
    """One market object. It is computed when one of its ``quotes`` or ``upstream`` nodes has changed.

    ``stale_after`` is the age, in seconds, at which one of its quotes marks it. A ``throttled`` node has a
    long message, which is not published for every tick. A node that has a ``cross_check`` lists the quotes
    that it reprices in ``left_out``, and the further nodes that this reads in ``checked_with``.
    """

    name: str
    kind: str
    quotes: tuple[str, ...] = ()
    upstream: tuple[str, ...] = ()
    stale_after: float = float("inf")
    throttled: bool = False
    ageing: tuple[str, ...] | None = None  # the quotes that can grow stale, if not all
    batch: Batch | None = None
    left_out: tuple[str, ...] | None = None
    checked_with: tuple[str, ...] = ()

    @abstractmethod
    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Result | None
    ) -> Result | Failure:
        """An immutable result. ``upstream`` lacks nodes that have none; ``previous`` is the last good one."""

    @abstractmethod
    def publish(self, result: Result | None) -> list[Published]:
        """What subscribers see of it."""

    def caveats(self, result: Result) -> tuple[Reason, ...]:
        """Reasons of its own for which a result is not ``ok``."""
        return ()

    def cross_check(self, result: Result, others: Mapping[str, Any], quotes: Mapping[str, float]) -> Findings:
        """What the quotes say of a result, beyond those that it meets. ``others`` may have no result."""
        return Findings({}, ())

    def keeps(self, result: Result) -> bool:
        """Whether the last result of the node that this one replaces can stand in until it has its own."""
        return False


class SlowNode(Node[Result]):
    """A node of the slow lane. No cycle waits for it, and it reads no quotes of its own."""

    @abstractmethod
    def job(
        self, upstream: Mapping[str, Any], previous: Result | None
    ) -> Callable[[], Result | Failure] | Failure:
        """The work of ``compute``, as something small that can be pickled. This runs in the fast lane."""

    def start_of(self, result: Result) -> Any:
        """What a later run's first job should start from, as plain data, if anything."""
        return None

    def start_from(self, saved: Any) -> None:
        """Take what ``start_of`` gave in an earlier run."""

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Result | None
    ) -> Result | Failure:
        work = self.job(upstream, previous)
        return work if isinstance(work, Failure) else work()


class Sampler(Protocol):
    """The memory of a node, such as a filter's. It sees the quotes on a fixed grid of market time.

    Samples are taken as ticks are read, before a cycle merges them, so they do not depend on how
    ticks fall into cycles. After each, the node named ``node`` is computed again.
    """

    name: str  # in checkpoints
    node: str
    grid_ms: int

    def observe(self, time: int, quotes: Mapping[str, float]) -> None:
        """``quotes`` are as they stood at ``time``; copy what is to be kept. Idle grid points are skipped."""

    def save(self) -> Any:
        """Its memory as plain data, for a checkpoint."""

    def load(self, saved: Any) -> None:
        """Take what ``save`` gave in an earlier run."""


class Sampling:
    """Calls samplers as market time passes their grid points."""

    def __init__(self, samplers: Sequence[Sampler]) -> None:
        self.next_time = 0 if samplers else float("inf")
        self.sampled: set[str] = set()
        self._samplers = samplers
        self._due: list[int | None] = [None] * len(samplers)

    def reach(self, time: int, quotes: Mapping[str, float]) -> None:
        """Call before applying a tick whose time is past ``next_time``."""
        for place, (sampler, due) in enumerate(zip(self._samplers, self._due, strict=True)):
            if due is None or time > due:
                if due is not None:
                    sampler.observe(due, quotes)
                    self.sampled.add(sampler.node)
                self._due[place] = time + -time % sampler.grid_ms
        self.next_time = min(due or 0 for due in self._due)

    def save(self) -> dict[str, SavedSampler]:
        return {
            each.name: SavedSampler(due, each.save())
            for each, due in zip(self._samplers, self._due, strict=True)
        }

    def load(self, saved: Mapping[str, SavedSampler]) -> None:
        for place, sampler in enumerate(self._samplers):
            if sampler.name in saved:
                self._due[place] = saved[sampler.name].due
                sampler.load(saved[sampler.name].memory)
