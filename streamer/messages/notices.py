"""Warnings about input that is accepted or passed over, but may not mean what its sender thinks."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from core.dates.tenor import Tenor
from core.errors import InputError, shown, some
from core.instruments.quoted import quoted_indices
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions, Index, parse_frequency
from core.market.key_parts import MarketKey
from core.market.keys import QuoteKey

_MOST_KINDS = 500  # of keys, or of warnings; ORE has about 100 kinds of key
_OTHER_KINDS = "others"
_TRADES_NAMED = 3
_LONGEST_STUB = 1.5  # tenors; a lone period within this is an ordinary odd one


class Notices:
    """Gathers warnings until they are taken. One about quotes is given once, however often they tick."""

    def __init__(self) -> None:
        self._waiting: list[str] = []
        self._given: set[str] = set()
        self._passed_over: Counter[str] = Counter()
        self._kinds: set[str] = set()
        self._trades: dict[str, tuple[list[str], int]] = {}

    def passed_over(self, text: str) -> None:
        """Count a tick of a key that nothing reads, by the key's first two parts."""
        kind = "/".join(text.upper().split("/", 2)[:2])
        if kind not in self._kinds and len(self._kinds) >= _MOST_KINDS:
            kind = _OTHER_KINDS
        if kind not in self._kinds or kind in self._passed_over:
            self._kinds.add(kind)
            self._passed_over[kind] += 1

    def quote(self, key: MarketKey, conventions: Conventions) -> None:
        """Look at a key that is seen for the first time."""
        text = _assumed_index(key, conventions)
        if text and text not in self._given and len(self._given) < _MOST_KINDS:
            self._given.add(text)
            self._waiting.append(text)

    def trade(self, trade: Any, resolver: Resolver) -> None:
        """Look at a trade that has been resolved."""
        for text in _long_periods(trade, resolver):
            if text in self._trades or len(self._trades) < _MOST_KINDS:
                named, count = self._trades.get(text, ([], 0))
                self._trades[text] = [*named, shown(trade.id)][:_TRADES_NAMED], count + 1

    def take(self) -> list[str]:
        """Return the warnings that have come since the last call."""
        taken, self._waiting = self._waiting, []
        if self._passed_over:
            kinds = ", ".join(f"{kind} ({count:,})" for kind, count in sorted(self._passed_over.items()))
            taken.append(f"these kinds of quote are passed over, since nothing here reads them: {kinds}")
        for text, (named, count) in self._trades.items():
            rest = f" and {count - len(named):,} more" if count > len(named) else ""
            taken.append(f"trade{'s' * (count > 1)} {some(named)}{rest}: {text}")
        self._passed_over, self._trades = Counter(), {}
        return taken


def _assumed_index(key: MarketKey, conventions: Conventions) -> str | None:
    """A warning, if the index that a future builds is not the one that its code is known for."""
    if not isinstance(key, QuoteKey) or key.contract is None:
        return None
    try:
        index = quoted_indices(key, conventions)[0]
    except InputError:  # It is listed as unused, with this cause.
        return None
    if (known := conventions.contract(key.currency, key.contract)) and known.family != index.family:
        head = key.text.partition("/")[0]
        return f"{known.root} is a future on {known.family}, but under {head} it is taken for {index.name}"
    if known or not index.overnight:
        return None
    return (
        f"the futures code {key.contract} is not known, so it is taken for a future on {index.name}. "
        "List its root under its index's futures in the config"
    )


def _long_periods(trade: Any, resolver: Resolver) -> Iterator[str]:
    """A warning for each leg on a term index that pays less often than the index's tenor."""
    for field, name, fixed in (
        ("float_frequency", "index", "rate" if hasattr(trade, "other_rate") else ""),
        ("other_frequency", "other_index", "other_rate"),
    ):
        if (given := getattr(trade, field, None)) and getattr(trade, fixed, None) is None:
            index = resolver.conventions.index(getattr(trade, name))
            if not index.overnight and _is_longer(given, index, trade, resolver):
                yield (
                    f"{field} is {given.upper()}, longer than the tenor of {index.name}, so each period "
                    "holds its first fixing to its end. Nothing is compounded"
                )


def _is_longer(frequency: str, index: Index, trade: Any, resolver: Resolver) -> bool:
    if frequency.lower() != "term":
        return parse_frequency(frequency).rough_days > index.tenor.rough_days
    with suppress(InputError):
        return Tenor.parse(trade.end).rough_days > _LONGEST_STUB * index.tenor.rough_days
    with suppress(InputError):  # A swaption's start may count from an expiry that is not known here.
        start, end = resolver.dates(trade, index, trade.trade_date).span(trade)
        return end - start > _LONGEST_STUB * index.tenor.rough_days
    return True
