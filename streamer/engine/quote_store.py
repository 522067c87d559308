"""The last accepted value of each quote."""

from typing import Any

from core.market.key_parts import MarketKey
from streamer.messages.limits import MAX_QUOTE_KEYS, MAX_RATES_KEYS
from streamer.messages.refusal import Refusal


class QuoteStore:
    """Quotes by the one spelling of their key. The cycle empties ``moved``, ``ticked`` and ``reshaped``.

    ``moved`` holds the keys whose value changed, ``ticked`` those that were heard at all, and
    ``reshaped`` each asset class and currency that gained or lost a key. ``seen`` keeps withdrawn keys too.
    """

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.times: dict[str, int] = {}
        self.seen: dict[tuple[str, str], dict[str, Any]] = {}
        self.moved: set[str] = set()
        self.ticked: set[str] = set()
        self.reshaped: set[tuple[str, str]] = set()
        self._rates_keys = 0

    def live(self, asset: str, currency: str) -> list[Any]:
        """The keys that have a value. They are of that asset class's own type."""
        return [key for text, key in self.seen.get((asset, currency), {}).items() if text in self.values]

    def reshaped_in(self, asset: str) -> set[str]:
        """The currencies that gained or lost a key of this asset class."""
        return {currency for each, currency in self.reshaped if each == asset}

    def apply(self, key: MarketKey, value: float | None, time: int | None) -> str:
        """Take a tick, and return its outcome. One with no time is as new as the key's last."""
        text = key.text
        last = self.times.get(text)
        if last is None:
            self._count(key)
            self.times[text] = time or 0
        elif time is not None:
            if time < last:
                return "outdated"
            self.times[text] = time
        old = self.values.get(text)
        self.ticked.add(text)
        if value == old:
            return "unchanged"
        self.moved.add(text)
        if old is None or value is None:
            self.seen.setdefault((key.asset, key.currency), {})[text] = key
            self.reshaped.add((key.asset, key.currency))
        if value is None:
            del self.values[text]
            return "withdrawn"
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
