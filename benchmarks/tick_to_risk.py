"""One tick to encoded books and hedges, beside QuantLib's recalibration and values alone.

    python -m benchmarks.tick_to_risk [--swaps N] [--books N] [--ticks N] [--curves]

The market and the swaps are simulated. Both sides take the same ticks in turn, and must agree on every
book after each.
"""

import argparse
import random
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import QuantLib as ql

from benchmarks.race import (
    BURST,
    INDEX,
    TODAY,
    Ours,
    Tick,
    compare,
    gross_notionals,
    index_fixings,
    print_row,
    timed,
)
from tests.support.markets import ESTER
from tests.support.markets import quotes as simulated_quotes
from tests.support.quantlib import Market

AGREEMENT = 1e-8  # of a book's gross notional


def simulated_swaps(count: int, books: int) -> list[dict[str, Any]]:
    return list(swap_stream(count, books))


def swap_stream(count: int, books: int) -> Iterator[dict[str, Any]]:
    """Starts are scattered from five years ago to one ahead, and ends from one to thirty years ahead."""
    draw = random.Random(7)
    for number in range(count):
        start = TODAY + timedelta(days=draw.randint(-1825, 365))
        start = start.replace(day=28) if (start.month, start.day) == (2, 29) else start
        end = start.replace(year=max(start.year, TODAY.year) + draw.randint(1, 30))
        terms = {"notional": 1e6 * draw.randint(1, 100), "rate": round(draw.uniform(0.01, 0.04), 5)}
        names = {"id": f"S{number}", "book": f"book-{number % books}", "type": "swap", "index": INDEX}
        side = draw.choice(("pay", "receive"))
        yield {**names, **terms, "side": side, "start": str(start), "end": str(end)}


class Peer:
    """QuantLib in its ordinary use: swaps and curves are built once, and observe the quotes."""

    def __init__(
        self, quotes: dict[str, float], fixings: list[dict[str, Any]], swaps: list[dict[str, Any]]
    ) -> None:
        self.market = Market(TODAY, quotes)
        self.market.fix({INDEX: {each["date"]: each["value"] for each in fixings}})
        self.books: dict[str, list[Any]] = {}
        for each in swaps:
            swap = self.market.swap(each)
            ql.simplifyNotificationGraph(swap)  # its advice for large books: a tick skips the coupons
            self.books.setdefault(each["book"], []).append(swap)
        self.take(next(iter(quotes.items())))

    def take(self, tick: Tick) -> dict[str, float]:
        self.market.quotes[tick[0]].setValue(tick[1])
        return {name: sum(swap.NPV() for swap in swaps) for name, swaps in self.books.items()}


def random_ticks(quotes: dict[str, float], count: int) -> list[Tick]:
    draw = random.Random(11)
    return [(key, quotes[key] + draw.gauss(0, 5e-5)) for key in draw.choices(list(quotes), k=count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("swaps", 10_000), ("books", 10), ("ticks", 100)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--curves", action="store_true", help="also encode the curves' own messages")
    arguments = parser.parse_args()

    quotes, swaps = simulated_quotes(ESTER, INDEX), simulated_swaps(arguments.swaps, arguments.books)
    fixings, gross = index_fixings(), gross_notionals(swaps)
    our_load, ours = timed(Ours, quotes, fixings, swaps, None, () if arguments.curves else ("parameters",))
    peer_load, peer = timed(Peer, quotes, fixings, swaps)
    ticks = random_ticks(quotes, BURST + arguments.ticks)
    used = len(ours.engine.ledger.markets["EUR"].curves.keys_used)
    print(f"{used} quotes, {len(swaps):,} swaps in {len(gross)} books")
    compare(ours, peer, ticks, gross, AGREEMENT, {"Any tick": "", "ESTER tick (both curves move)": "ESTER"})
    print_row("Load", our_load, peer_load)


if __name__ == "__main__":
    main()
