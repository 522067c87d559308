"""This instance's own figures for the live page: its role, latency, lag and rate of ticks."""

import time
from collections import deque
from typing import Any

from streamer.web.monitor import Monitor

_WINDOW_SECONDS = 10.0
_REFRESH_SECONDS = 0.5  # however many browsers ask


class Pulse:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._ticks: deque[tuple[float, int]] = deque()
        self._figures: dict[str, Any] = {}

    def read(self) -> dict[str, Any]:
        now = time.monotonic()
        if not self._ticks or now - self._ticks[-1][0] >= _REFRESH_SECONDS:
            self._figures = self._measure(now)
        return self._figures

    def _measure(self, now: float) -> dict[str, Any]:
        monitor, since = self._monitor, now - _WINDOW_SECONDS
        ready, ticks = monitor.engine is not None, sum(monitor.stats.ticks.values())
        # Ticks that are read again while catching up are not the market's.
        while self._ticks and (self._ticks[0][0] < since or not (ready and self._figures["ready"])):
            self._ticks.popleft()
        rate = (ticks - self._ticks[0][1]) / (now - self._ticks[0][0]) if self._ticks else None
        self._ticks.append((now, ticks))
        latencies = sorted(seconds for at, seconds in monitor.latencies if at >= since)
        return {
            "ready": ready,
            "condition": monitor.condition,
            "shards": monitor.shards,
            "owned": len(monitor.owned),
            "lag": sum(monitor.lag().values()) if ready or monitor.lag() else None,
            "ticks_a_second": rate,
            "median": latencies[len(latencies) // 2] if latencies else None,
            "p99": latencies[99 * len(latencies) // 100] if latencies else None,
            "rejects": monitor.stats.rejects.total(),
        }
