"""One tick, through re-stripping, to options' values, full risk and hedges, beside QuantLib's values alone.

    python -m benchmarks.options [--options N] [--books N] [--ticks N]

The market and the options are simulated; half are caps and floors, and half swaptions. QuantLib splines
the flat vols over the terms before it strips them, so the two sides agree only to their interpolation.
"""

import argparse
import random
from typing import Any

import QuantLib as ql

from benchmarks.race import BURST, INDEX, TODAY, Ours, Tick, compare, gross_notionals, index_fixings
from streamer.demo.vols import SimulatedVols
from tests.support.markets import ESTER, quotes
from tests.support.options import peer_option, random_option
from tests.support.quantlib import Market

AGREEMENT = 1e-4  # of a book's gross notional
# Terms and strikes of the caps: as many as on ORE's SOFR surface, the smallest public one, and the demo's.
SURFACES = (((*range(1, 11), 15, 20, 30), [each / 400 for each in range(2, 22)]), ())


def simulated_options(count: int, books: int) -> list[dict[str, Any]]:
    draw = random.Random(7)
    return [
        random_option(draw, f"T{each}", book=f"book-{each % books}", past_days=380) for each in range(count)
    ]


class Peer:
    """Options, curves and surfaces are built once, and observe the quotes."""

    def __init__(
        self, vols: dict[str, float], fixings: list[dict[str, Any]], trades: list[dict[str, Any]]
    ) -> None:
        market = self.market = Market(TODAY, quotes(ESTER, INDEX))
        market.fix({INDEX: {each["date"]: each["value"] for each in fixings}})
        market.quotes |= {key: ql.SimpleQuote(vol) for key, vol in vols.items()}
        dates, discount = (ql.TARGET(), ql.ModifiedFollowing), market.curves[ESTER]
        terms, strikes, flat = self._grid("CAPFLOOR", 3, 7)
        surface = ql.CapFloorTermVolSurface(0, *dates, terms, [float(each) for each in strikes], flat)
        stripper = ql.OptionletStripper1(surface, market.indices[INDEX], discount=discount, type=ql.Normal)
        caplets = ql.StrippedOptionletAdapter(stripper)
        expiries, tenors, matrix = self._grid("SWAPTION", 3, 4)
        swaptions = ql.SwaptionVolatilityMatrix(
            *dates,
            expiries,
            [ql.Period(each) for each in tenors],
            matrix,
            ql.Actual365Fixed(),
            True,
            ql.Normal,
        )
        for each in (caplets, swaptions):
            each.enableExtrapolation()
        engines = (
            ql.BachelierCapFloorEngine(discount, ql.OptionletVolatilityStructureHandle(caplets)),
            ql.BachelierSwaptionEngine(discount, ql.SwaptionVolatilityStructureHandle(swaptions)),
        )
        self.books: dict[str, list[tuple[int, Any]]] = {}
        for trade in trades:
            option = peer_option(market, trade)
            option.setPricingEngine(engines[trade["type"] == "swaption"])
            self.books.setdefault(trade["book"], []).append((1 if trade["side"] == "buy" else -1, option))

    def take(self, tick: Tick) -> dict[str, float]:
        self.market.quotes[tick[0]].setValue(tick[1])
        return {name: sum(sign * option.NPV() for sign, option in own) for name, own in self.books.items()}

    def _grid(self, head: str, row: int, column: int) -> tuple[list[Any], list[str], list[list[Any]]]:
        rows: dict[str, dict[str, Any]] = {}
        for key in (key for key in self.market.quotes if key.startswith(head)):
            parts = key.split("/")
            rows.setdefault(parts[row], {})[parts[column]] = ql.QuoteHandle(self.market.quotes[key])
        columns = list(next(iter(rows.values())))
        return [ql.Period(each) for each in rows], columns, [list(each.values()) for each in rows.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("options", 2000), ("books", 5), ("ticks", 100)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    trades, fixings = simulated_options(arguments.options, arguments.books), index_fixings()
    kinds = {"Any tick": "", "Cap tick": "CAPFLOOR", "Swap rate tick": "IR_SWAP", "Swaption tick": "SWAPTION"}
    for layout in SURFACES:
        vols = {each["key"]: each["value"] for each in SimulatedVols(1, *layout).snapshot()}
        market, draw = quotes(ESTER, INDEX) | vols, random.Random(11)
        groups = [
            [key for key in market if part in key] for part in ("CAPFLOOR", "IR_SWAP") * 2 + ("SWAPTION",)
        ]
        keys = [draw.choice(draw.choice(groups)) for _ in range(BURST + arguments.ticks)]
        ticks = [(key, market[key] + draw.gauss(0, 1e-5)) for key in keys]
        print(f"\n{len(groups[0])} cap quotes, {len(trades):,} options in {arguments.books} books")
        sides = Ours(market, fixings, trades), Peer(vols, fixings, trades)
        compare(*sides, ticks, gross_notionals(trades), AGREEMENT, kinds)


if __name__ == "__main__":
    main()
