"""The last accepted value of each quote."""

from core.market.keys import QuoteKey
from streamer.messages.limits import MAX_QUOTE_KEYS
from streamer.messages.refusal import Refusal


class QuoteStore:
    """Quotes by the one spelling of their key. The cycle empties ``moved``, ``ticked`` and ``reshaped``.

    ``moved`` holds the keys whose value changed, ``ticked`` those that were heard at all, and
    ``reshaped`` the currencies that gained or lost a key. ``seen`` keeps withdrawn keys too.
    """

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.times: dict[str, int] = {}
        self.seen: dict[str, dict[str, QuoteKey]] = {}
        self.moved: set[str] = set()
        self.ticked: set[str] = set()
        self.reshaped: set[str] = set()

    def live(self, currency: str) -> list[QuoteKey]:
        return [key for text, key in self.seen.get(currency, {}).items() if text in self.values]

    def apply(self, key: QuoteKey, value: float | None, time: int | None) -> str:
        """Take a tick, and return its outcome. One with no time is as new as the key's last."""
        text = key.text
        last = self.times.get(text)
        if last is None:
            if len(self.times) >= MAX_QUOTE_KEYS:
                raise Refusal(
                    "over_limit", f"{text} would be one more than the limit of {MAX_QUOTE_KEYS:,} quote keys"
                )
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
            self.seen.setdefault(key.currency, {})[text] = key
            self.reshaped.add(key.currency)
        if value is None:
            del self.values[text]
            return "withdrawn"
        self.values[text] = value
        return "applied"
