"""The last accepted value of each quote."""

import math
from typing import Any, NamedTuple

from core.market.key_parts import MarketKey
from streamer.messages.checkpoint import Stray
from streamer.messages.limits import MAX_QUOTE_KEYS, MAX_RATES_KEYS
from streamer.messages.refusal import Refusal

AHEAD_MS = 1000  # A time that is further ahead than this is from a wrong clock.


class Held(NamedTuple):
    """A tick that awaits confirming."""

    value: float
    time: int | None


class QuoteStore:
    """Quotes by the one spelling of their key. ``seen`` keeps withdrawn keys too.

    Since the graph last looked: ``moved`` holds the keys whose value changed, with the value that they had;
    ``ticked`` those that were heard at all; ``reheld`` those whose hold or stray began or ended; and
    ``reshaped`` each asset class and currency that gained or lost a key. ``before`` is the ``moved`` that it
    last took.

    ``steps`` holds each key's last change, and ``open`` its value when the day began, or else its first.
    The times of the keys in ``guessed`` are stand-ins, or were ahead of their records', so they silence no
    later tick. Nor does a time that is ahead of ``now``.
    ``watched`` holds the keys of the ``strays`` and of their neighbours.
    """

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.times: dict[str, int] = {}
        self.seen: dict[tuple[str, str], dict[str, Any]] = {}
        self.keys: dict[str, MarketKey] = {}
        self.steps: dict[str, float] = {}
        self.open: dict[str, float] = {}
        self.held: dict[str, Held] = {}
        self.strays: dict[str, Stray] = {}
        self.watched: set[str] = set()
        self.now = math.inf
        self.guessed: set[str] = set()
        self.moved: dict[str, float | None] = {}
        self.before: dict[str, float | None] = {}
        self.reheld: set[str] = set()
        self.ticked: set[str] = set()
        self.reshaped: set[tuple[str, str]] = set()
        self._rates_keys = 0

    def live(self, asset: str, currency: str) -> list[Any]:
        """The keys that have a value. They are of that asset class's own type."""
        return [key for text, key in self.seen.get((asset, currency), {}).items() if text in self.values]

    def currencies(self, asset: str) -> list[str]:
        """Those that have ever had a key of this asset class."""
        return sorted(currency for each, currency in self.seen if each == asset)

    def reshaped_in(self, asset: str) -> set[str]:
        """The currencies that gained or lost a key of this asset class."""
        return {currency for each, currency in self.reshaped if each == asset}

    def forget_changes(self) -> None:
        self.before, self.moved = self.moved, {}
        for changes in (self.ticked, self.reheld, self.reshaped):
            changes.clear()

    def set_strays(self, strays: dict[str, Stray]) -> None:
        self.reheld.update(self.strays, strays)
        self.strays = strays
        self.watched = {text for key, stray in strays.items() for text in (key, *stray.bases)}

    def is_outdated(self, text: str, time: int | None) -> bool:
        held = self.held.get(text)
        last = (held and held.time) or self.times.get(text, 0)
        return time is not None and time < last and self._outdates(text, last, time)

    def apply(self, key: MarketKey, value: float | None, time: int | None) -> str:
        """Take a tick, and return its outcome. One with no time is as new as the key's last."""
        text = key.text
        last = self.times.get(text)
        if last is None:
            self._count(key)
            self.keys[text] = key
            self.times[text] = time or 0
        elif time is not None:
            if time < last and self._outdates(text, last, time):
                return "outdated"
            if text in self.guessed:
                self.guessed.remove(text)
            self.times[text] = time
        old = self.values.get(text)
        self.ticked.add(text)
        if value == old:
            return "unchanged"
        self.moved.setdefault(text, old)
        if old is None or value is None:
            self.seen.setdefault((key.asset, key.currency), {})[text] = key
            self.reshaped.add((key.asset, key.currency))
            self.steps.pop(text, None)
        else:
            self.steps[text] = value - old
        if value is None:
            del self.values[text]
            return "withdrawn"
        if old is None:
            self.open.setdefault(text, value)
        self.values[text] = value
        return "applied"

    def _outdates(self, text: str, last: int, time: int) -> bool:
        """Whether a later time is believed. One that is ahead only orders the ticks of its own fast clock."""
        if text in self.guessed or last > self.now + AHEAD_MS:
            return time > self.now and last - time <= AHEAD_MS
        return True

    def _count(self, key: MarketKey) -> None:
        rates = key.asset == "rates"
        for count, limit, what in (
            (len(self.times), MAX_QUOTE_KEYS, "quote"),
            (self._rates_keys * rates, MAX_RATES_KEYS, "rates"),
        ):
            if count >= limit:
                raise Refusal(
                    "over_limit", f"{key.text} would be one more than the limit of {limit:,} {what} keys"
                )
        self._rates_keys += rates
