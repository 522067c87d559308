"""Spot exchange rates, and the crosses that they imply."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from core.fx.keys import FxKey
from core.fx.pairs import VEHICLES, market_order

Hop = tuple[str, str]


@lru_cache(maxsize=4096)
def route(links: tuple[Hop, ...], start: str, end: str) -> tuple[Hop, ...] | None:
    """The fewest hops between two currencies, by way of the dollar or else the euro where there is a tie."""
    beside: dict[str, set[str]] = {}
    for one, other in links:
        beside.setdefault(one, set()).add(other)
        beside.setdefault(other, set()).add(one)
    # Always from the same end, so that the way back is the way there.
    source, target = sorted((start, end))
    ways: dict[str, tuple[Hop, ...]] = {source: ()}
    queue = [source]
    for here in queue:
        for there in sorted(beside.get(here, ()), key=lambda each: ((*VEHICLES, each).index(each), each)):
            if there not in ways:
                ways[there] = (*ways[here], (here, there))
                queue.append(there)
    if target not in ways:
        return None
    return ways[target] if source == start else tuple((b, a) for a, b in reversed(ways[target]))


def choose_spots(keys: Iterable[FxKey]) -> tuple[dict[Hop, FxKey], dict[str, str]]:
    """One spot key for each pair, by its currencies in the market's order; and why the others are unused."""
    used: dict[Hop, FxKey] = {}
    unused = {}
    for key in sorted(keys, key=lambda key: (market_order(key.first, key.second)[0] != key.first, key.text)):
        if key.first == key.second:
            unused[key.text] = "its two currencies are the same"
        elif key.kind == "spot":
            taken = used.setdefault(market_order(key.first, key.second), key)
            if taken is not key:
                unused[key.text] = f"the pair is also quoted the usual way round, as {taken.text}"
    return used, unused


def rival_crosses(spots: Iterable[FxKey]) -> dict[FxKey, list[tuple[FxKey, int]]]:
    """For each quote that others already imply, those with their powers. Dollar and euro pairs come first."""
    trusted: dict[FxKey, float] = {}
    rivals = {}
    for key in sorted(spots, key=lambda key: [each not in (key.first, key.second) for each in VEHICLES]):
        if legs := Spots(trusted).legs(key.first, key.second):
            rivals[key] = legs
        else:
            trusted[key] = 1.0
    return rivals


def spot_node(key: FxKey) -> str:
    """The name of a spot quote's node: its pair, in the market's order."""
    return "/".join(market_order(key.first, key.second))


def no_spot(one: str, other: str) -> str:
    first, second = market_order(one, other)
    return f"there is no quote FX/RATE/{first}/{second}, and no cross gives it"


class Spots:
    """The used spot quotes. A pair with none of its own is a cross of others."""

    def __init__(self, quotes: Mapping[FxKey, float]) -> None:
        self.values = {key.text: value for key, value in quotes.items()}
        self.keys = {(key.first, key.second): key for key in quotes}

    def legs(self, one: str, other: str) -> list[tuple[FxKey, int]] | None:
        """The quotes, each with the power 1 or -1, whose product is the price of ``one`` in ``other``."""
        hops = route(tuple(self.keys), one, other)
        if hops is None:
            return None
        return [(self.keys[hop], 1) if hop in self.keys else (self.keys[hop[1], hop[0]], -1) for hop in hops]

    def rate(self, one: str, other: str) -> float | None:
        """Units of ``other`` for one of ``one``."""
        legs = self.legs(one, other)
        return None if legs is None else math.prod(self.values[key.text] ** power for key, power in legs)
