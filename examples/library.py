"""``core`` alone, with no broker: value a swap, hedge it, and move a simulated market under both.

python examples/library.py
"""

from datetime import date

from core import Swap, build_curves, value_books

TODAY = date(2026, 6, 15)
QUOTES = {
    "IR_SWAP/RATE/EUR/ESTER/2D/1D/2Y": 0.0230,
    "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y": 0.0275,
    "IR_SWAP/RATE/EUR/2D/6M/2Y": 0.0245,
    "IR_SWAP/RATE/EUR/2D/6M/5Y": 0.0268,
    "IR_SWAP/RATE/EUR/2D/6M/10Y": 0.0293,
}
RISE = 0.0010


def main() -> None:
    curves = build_curves(TODAY, "EUR", QUOTES)
    swap = Swap(id="S1", book="swap", index="EUR-EURIBOR-6M", side="pay", notional=1e7, rate=0.025, end="7Y")
    book = value_books(curves, [swap])["swap"]
    print(f"PV {book.pv:,.2f}, par rate {book.par['S1']:.4%}")
    for key, risk in book.ladder.items():
        print(f"{key:34} {risk:z10,.2f} for a bp")

    hedges = [curves.hedge_trade(key, notional) for key, notional in book.hedges.items()]
    risen = build_curves(TODAY, "EUR", {key: quote + RISE for key, quote in QUOTES.items()})
    for name, trades in (("unhedged", [swap]), ("hedged", [swap, *hedges])):
        before, after = value_books(curves, trades), value_books(risen, trades)
        change = sum(after[each].pv - before[each].pv for each in before)
        print(f"Rates rise by {1e4 * RISE:.0f} bp, {name}: {change:,.2f}")


if __name__ == "__main__":
    main()
