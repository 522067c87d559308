"""Which quotes lie next to a quote, in maturity."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from core.dates.tenor import Tenor
from core.market.credit_keys import CreditKey
from core.market.key_parts import FamilyKey, MarketKey
from core.market.keys import QuoteKey
from core.market.tranche_keys import TrancheKey
from core.market.vol_keys import VolKey
from streamer.engine.market.quote_store import QuoteStore

Rows = dict[str, list[tuple[list[MarketKey], int]]]  # by key: its rows, with its place in each

# These do not move with the level of their market.
_APART = ("basis_spread", "correlation", "recovery", "shift")


class Neighbours:
    """A quote stands in several rows, each in order of maturity. The first is its line: the same instrument
    at all maturities. The last is all that moves with its market's level.
    """

    def __init__(self, quotes: QuoteStore) -> None:
        self._quotes = quotes
        self._rows: dict[tuple[str, str], Rows] = {}

    def on_line(self, key: MarketKey) -> list[MarketKey]:
        return list(self._beside(*self._places(key)[0]))

    def of(self, key: MarketKey) -> list[MarketKey]:
        """In any of its rows. Each of two neighbours is the other's."""
        return [each for row in self._places(key) for each in self._beside(*row)]

    def of_issuer(self, key: MarketKey) -> list[MarketKey]:
        """Those that must move with it. A name's spread or a pair's points may move with no other's."""
        rows = self._places(key)
        return [
            each for row in (rows if isinstance(key, QuoteKey) else rows[:-1]) for each in self._beside(*row)
        ]

    def alike(self, key: MarketKey) -> list[MarketKey]:
        """The nearest that are in its own units: on its line, or else of its index."""
        found = (
            [each for each in self._beside(*row) if each.measure == key.measure]
            for row in self._places(key)[:-1]
        )
        return next(filter(None, found), [])

    def _beside(self, row: list[MarketKey], place: int) -> Iterator[MarketKey]:
        for side in (range(place - 1, -1, -1), range(place + 1, len(row))):
            if found := next((row[each] for each in side if row[each].text in self._quotes.values), None):
                yield found

    def _places(self, key: MarketKey) -> list[tuple[list[MarketKey], int]]:
        market = key.asset, key.currency
        keys = self._quotes.seen[market]
        if len(self._rows.get(market, ())) != len(keys):  # no key is ever forgotten
            rows: dict[Hashable, list[MarketKey]] = defaultdict(list)
            places = self._rows[market] = {}
            for each in sorted(keys.values(), key=lambda each: (_maturity(each), each.text)):
                own = [rows[name] for name in (*_rows_of(each), _level_of(each))]
                places[each.text] = [(row, len(row)) for row in own]
                for row in own:
                    row.append(each)
        return self._rows[market][key.text]


def _level_of(key: MarketKey) -> Hashable:
    return (key.line, key.measure) if isinstance(key, FamilyKey) else key.measure in _APART and key.measure


def _rows_of(key: Any) -> list[Hashable]:
    if isinstance(key, FamilyKey):
        return [key.line]
    if isinstance(key, QuoteKey):
        index = key.tenors, key.tags
        return [(key.kind, () if key.kind == "deposit" else key.tenors, key.tags), index]
    if isinstance(key, VolKey):
        return [(key.product, key.style, key.tag, key.tenor, key.strike, key.relative, key.put)]
    if isinstance(key, CreditKey):
        return [(key.entity, key.style, key.coupon)]
    assert isinstance(key, TrancheKey)
    return [(key.index, key.style, key.attach, key.detach, key.coupon)]


def _maturity(key: Any) -> float:
    """For ordering alone: tenors in days, and after all of them dates, which need no valuation date."""
    if isinstance(key, FamilyKey):
        return key.days
    if isinstance(key, QuoteKey):
        if key.kind == "future":
            return _days(key.start)
        return _days(key.end) + (_days(key.start) if isinstance(key.end, Tenor) else 0)
    return _days(key.expiry if isinstance(key, VolKey) else key.term)


def _days(point: Tenor | int | None) -> float:
    return point.rough_days if isinstance(point, Tenor) else 1e6 + point if point else 0
