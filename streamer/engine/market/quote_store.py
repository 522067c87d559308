"""The last accepted value of each quote."""

from typing import Any, NamedTuple

from core.market.key_parts import MarketKey
from streamer.messages.limits import MAX_QUOTE_KEYS, MAX_RATES_KEYS
from streamer.messages.refusal import Refusal


class Held(NamedTuple):
    """A tick that awaits confirming."""

    value: float
    time: int | None


class QuoteStore:
    """Quotes by the one spelling of their key. ``seen`` keeps withdrawn keys too.

    Since the graph last looked: ``moved`` holds the keys whose value changed, with the value that they had;
    ``ticked`` those that were heard at all; ``reheld`` those that were held or let go; and ``reshaped`` each
    asset class and currency that gained or lost a key. ``before`` is the ``moved`` that it last took.

    ``steps`` holds each key's last change, and ``open`` its value when the day began, or else its first.
    The times of the keys in ``guessed`` are stand-ins, so they make no later tick outdated.
    """

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.times: dict[str, int] = {}
        self.seen: dict[tuple[str, str], dict[str, Any]] = {}
        self.keys: dict[str, MarketKey] = {}
        self.steps: dict[str, float] = {}
        self.open: dict[str, float] = {}
        self.held: dict[str, Held] = {}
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

    def is_outdated(self, text: str, time: int | None) -> bool:
        held = self.held.get(text)
        last = (held and held.time) or self.times.get(text, 0)
        return time is not None and time < last and text not in self.guessed

    def apply(self, key: MarketKey, value: float | None, time: int | None) -> str:
        """Take a tick, and return its outcome. One with no time is as new as the key's last."""
        text = key.text
        last = self.times.get(text)
        if last is None:
            self._count(key)
            self.keys[text] = key
            self.times[text] = time or 0
        elif time is not None:
            if text in self.guessed:
                self.guessed.remove(text)
            elif time < last:
                return "outdated"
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
