"""What the engine counts, for whoever drives it to report."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

TICK_OUTCOMES = ("applied", "unchanged", "withdrawn", "outdated", "held", "passed_over", "rejected")


@dataclass
class Stats:
    """``timer`` gives seconds; the engine has no clock of its own. Nodes are counted by kind."""

    timer: Callable[[], float] = float
    ticks: dict[str, int] = field(default_factory=lambda: dict.fromkeys(TICK_OUTCOMES, 0))
    records: Counter[str] = field(default_factory=Counter)
    rejects: Counter[str] = field(default_factory=Counter)
    unpublished_rejects: int = 0
    node_runs: Counter[str] = field(default_factory=Counter)
    node_failures: Counter[str] = field(default_factory=Counter)
    node_seconds: dict[str, float] = field(default_factory=dict)

    def ran(self, kind: str, since: float, failed: int = 0, count: int = 1) -> None:
        self.node_runs[kind] += count
        self.node_failures[kind] += failed
        self.node_seconds[kind] = self.node_seconds.get(kind, 0.0) + self.timer() - since
