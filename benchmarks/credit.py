"""A name's tick and a rate tick to CDS values, risk and hedges, beside QuantLib's curves and values alone.

    python -m benchmarks.credit [--trades N] [--books N] [--ticks N]

The market and the trades are simulated: 125 names of 8 tenors. Both sides must agree on every book.
"""

import argparse
import random
from typing import Any

import QuantLib as ql

from benchmarks.race import BURST, TODAY, Ours, Tick, compare, gross_notionals
from streamer.demo.credit import INDEX, NAMES, SimulatedCredit, simulated_cds
from tests.support.credit import RATES, peer_cds, peer_hazards
from tests.support.markets import ESTER
from tests.support.quantlib import Market

AGREEMENT = 1e-7  # of a book's gross notional


def simulated_spreads() -> dict[str, float]:
    ticks = SimulatedCredit(1).snapshot()
    return {each["key"]: each["value"] for each in ticks if "/CREDIT_SPREAD/" in each["key"]}


def single_names(count: int, books: int) -> list[dict[str, Any]]:
    return [each for each in simulated_cds(TODAY, 7, 2 * count, books) if each["name"] != INDEX][:count]


class Peer:
    """Curves and trades are built once, and observe the quotes."""

    def __init__(self, spreads: dict[str, float], trades: list[dict[str, Any]]) -> None:
        self.market = Market(TODAY, RATES)
        self.market.quotes |= {key: ql.SimpleQuote(spread) for key, spread in spreads.items()}
        discount, engines = self.market.curves[ESTER], {}
        for name in NAMES:
            own = {
                key.split("/")[-1]: ql.QuoteHandle(self.market.quotes[key]) for key in spreads if name in key
            }
            engines[name] = ql.IsdaCdsEngine(peer_hazards(own, 0.4, discount), 0.4, discount)
        self._swaps: dict[str, list[tuple[str, Any]]] = {name: [] for name in NAMES}
        for trade in trades:
            self._swaps[trade["name"]].append((trade["book"], peer_cds(trade, engines[trade["name"]])))
        self._values: dict[str, list[tuple[str, float]]] = {}
        self._totals = dict.fromkeys((trade["book"] for trade in trades), 0.0)
        self.take(next(iter(RATES.items())))

    def take(self, tick: Tick) -> dict[str, float]:
        """It asks only the trades that the tick can have moved."""
        self.market.quotes[tick[0]].setValue(tick[1])
        for name in [tick[0].split("/")[2]] if tick[0].startswith("CDS") else NAMES:
            old, self._values[name] = (
                self._values.get(name, []),
                [(book, swap.NPV()) for book, swap in self._swaps[name]],
            )
            for sign, values in ((-1, old), (1, self._values[name])):
                for book, value in values:
                    self._totals[book] += sign * value
        return dict(self._totals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("trades", 5000), ("books", 1), ("ticks", 100)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    spreads, trades = simulated_spreads(), single_names(arguments.trades, arguments.books)
    market, draw = RATES | spreads, random.Random(11)
    groups = [list(spreads)] * 3 + [[key for key in RATES if key.endswith("Y")]]
    keys = [draw.choice(draw.choice(groups)) for _ in range(BURST + arguments.ticks)]
    moves = [(key, market[key] + draw.gauss(0, 1e-5)) for key in keys]
    print(f"{len(spreads):,} spreads, {len(trades):,} trades in {arguments.books} books")
    sides = Ours(market, [], trades), Peer(spreads, trades)
    compare(
        *sides, moves, gross_notionals(trades), AGREEMENT, {"A name's tick": "CDS/", "A rate tick": "IR_SWAP"}
    )


if __name__ == "__main__":
    main()
