"""The refusals that await publishing, at a limited rate for each topic. All are counted."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from streamer.engine.stats import Stats
from streamer.messages.limits import MAX_LIVE_TICK_REJECTS_AT_ONCE, MAX_REJECTS_AT_ONCE
from streamer.messages.records import INPUT_TOPICS, InputRecord
from streamer.messages.refusal import Refusal, RejectReason

_SUMMARY_MS = 1000


class Reject(NamedTuple):
    reason: RejectReason
    detail: str
    topic: str
    partition: int
    offset: int


class Rejects:
    """Without ``per_second``, each cycle has the whole allowance.

    An instance that does not publish them keeps those that the lead has not, in case it takes over.
    """

    def __init__(self, stats: Stats, per_second: float | None) -> None:
        self._stats = stats
        self._per_second = per_second
        self._most = dict.fromkeys(INPUT_TOPICS, float(MAX_REJECTS_AT_ONCE))
        if per_second:
            self._most["quotes"] = max(MAX_LIVE_TICK_REJECTS_AT_ONCE, min(per_second, MAX_REJECTS_AT_ONCE))
        self._allowed = dict(self._most)
        self._refilled = self._summed = 0
        self._waiting: deque[Reject] = deque(maxlen=len(INPUT_TOPICS) * MAX_REJECTS_AT_ONCE)
        self._taken: list[Reject] = []
        self._reported: Mapping[tuple[str, int], int] = {}
        self._unlisted = 0
        self._last_unlisted: Reject | None = None

    def add(self, record: InputRecord, refusal: Refusal, now: int) -> None:
        self._stats.rejects[refusal.reason] += 1
        if record.topic == "quotes":
            self._stats.ticks["rejected"] += 1
        if record.offset < self._reported.get((record.topic, record.partition), 0):
            return
        if self._per_second and now != self._refilled:
            earned, self._refilled = max(now - self._refilled, 0) * self._per_second / 1000, now
            self._allowed = {
                each: min(left + earned, self._most[each]) for each, left in self._allowed.items()
            }
        place = f"{record.source} line {record.offset}: " if record.source else ""
        detail = (place + refusal.detail).encode(errors="replace").decode()
        reject = Reject(refusal.reason, detail, record.topic, record.partition, record.offset)
        if self._allowed[record.topic] >= 1:
            self._allowed[record.topic] -= 1
            self._waiting.append(reject)
        else:
            self._stats.unpublished_rejects += 1
            self._unlisted, self._last_unlisted = self._unlisted + 1, reject

    def take(self, now: int) -> list[Reject]:
        self._taken = list(self._waiting)
        self._waiting.clear()
        if not self._per_second:
            self._allowed = dict(self._most)
        if (last := self._last_unlisted) and not (self._per_second and 0 <= now - self._summed < _SUMMARY_MS):
            detail = f"{self._unlisted:,} more were refused, up to this place. The last: {last.detail}"
            self._taken.append(last._replace(reason="over_limit", detail=detail))
            self._unlisted, self._last_unlisted, self._summed = 0, None, now
        return self._taken

    def follow(self, reported: Mapping[tuple[str, int], int]) -> None:
        """Those of records before these offsets are published. Any others that were last taken are not."""

        def is_new(reject: Reject) -> bool:
            return reject.offset >= reported.get((reject.topic, reject.partition), 0)

        self._waiting = deque(filter(is_new, (*self._taken, *self._waiting)), self._waiting.maxlen)
        self._reported, self._taken = reported, []
        if self._last_unlisted and not is_new(self._last_unlisted):
            self._unlisted, self._last_unlisted = 0, None
