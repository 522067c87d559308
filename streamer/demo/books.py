"""Simulated books, struck near the simulated market."""

import random
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from core.dates.days import add_months, next_imm_date, to_date, to_day
from streamer.demo.market import SimulatedMarket

SEASONED_DAYS = 700  # the oldest trade began this long ago

_SWAPS = {
    "eur-swaps": ("EUR-EURIBOR-6M", 400),
    "eur-ois": ("EUR-ESTER", 200),
    "usd-sofr": ("USD-SOFR", 200),
    "gbp-sonia": ("GBP-SONIA", 100),
}
_TERMS = (3, 4, 5, 5, 7, 10, 10, 12, 15, 20, 30)
_SHORT_END_TRADES = 20
_OPTIONS = 60  # of caps, floors and collars, and as many swaptions


def simulated_trades(market: SimulatedMarket, seed: int) -> Iterator[dict[str, Any]]:
    draw, today = random.Random(seed), market.today

    def trade(book: str, kind: str, number: int, index: str, **terms: object) -> dict[str, Any]:
        side = draw.choice(("pay", "receive") if kind in ("swap", "fra", "basis_swap") else ("buy", "sell"))
        common = {"id": f"{book}-{kind}-{number}", "book": book, "type": kind, "index": index, "side": side}
        return {**common, "notional": 1e6 * draw.randint(1, 50), **terms}

    def near(index: str, start: float, end: float) -> float:
        return round(market.rate(index, start, end) + draw.gauss(0, 0.002), 5)

    for book, (index, count) in _SWAPS.items():
        for number in range(count):
            start, term = today + timedelta(days=draw.randint(-SEASONED_DAYS, 200)), draw.choice(_TERMS)
            yield trade(
                book, "swap", number, index, rate=near(index, 0, term), start=str(start), end=f"{term}Y"
            )
    book, three, six = "eur-short-end", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M"
    for number in range(_SHORT_END_TRADES):
        months = draw.randint(1, 15)
        start, years = to_date(add_months(to_day(today), months)), months / 12
        yield trade(book, "fra", number, six, rate=near(six, years, years + 0.5), start=str(start))
        month, price = f"{to_date(next_imm_date(to_day(start))):%Y-%m}", 1 - near(three, years, years + 0.25)
        yield trade(book, "future", number, three, price=round(100 * price, 3), month=month)
        terms = {"other_index": six, "spread": 0.001, "start": str(start), "end": f"{draw.randint(2, 10)}Y"}
        yield trade(book, "basis_swap", number, three, **terms)
    for number in range(_OPTIONS):
        term = draw.choice(_TERMS[:-1])
        start, strike = today + timedelta(days=draw.randint(-SEASONED_DAYS, 200)), near(six, 0, term)
        kind = draw.choice(("cap", "floor", "collar"))
        strikes = (
            {"cap_strike": strike + 0.01, "floor_strike": strike} if kind == "collar" else {"strike": strike}
        )
        yield trade("eur-options", kind, number, six, start=str(start), end=f"{term}Y", **strikes)
        days = draw.randint(90, 3650)
        yield trade(
            "eur-options",
            "swaption",
            number,
            six,
            option=draw.choice(("payer", "receiver")),
            strike=near(six, days / 365, days / 365 + term),
            expiry=str(today + timedelta(days=days)),
            end=f"{term}Y",
            settlement=draw.choice(("physical", "cash")),
        )
