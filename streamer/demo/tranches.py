"""Simulated tranches on the simulated index, and a book of them. No number here is a real quote."""

import random
from collections.abc import Iterator
from datetime import date
from typing import Any

from core.dates.cds_dates import maturity
from core.dates.days import to_date, to_day

# The rest of each key, its value at the index's usual spread, and the power of that spread which it follows.
_QUOTES = {
    "PRICE/{}/5Y/0/0.03/100": (0.36, 0.7),
    "PRICE/{}/5Y/0.03/0.06/100": (0.08, 1.5),
    "SPREAD/{}/5Y/0.06/0.12": (0.0125, 1.2),
    "SPREAD/{}/5Y/0.12/0.22": (0.0052, 1.3),
}
_USUAL_SPREAD = 0.0056
_NOISE = 0.001
_POINTS = (0.0, 0.02, 0.03, 0.04, 0.06, 0.09, 0.12, 0.15, 0.22, 1.0)


def tranche_ticks(index: str, spread: float, draw: random.Random) -> list[dict[str, Any]]:
    return [
        {
            "key": "INDEX_CDS_TRANCHE/" + key.format(index),
            "value": round(usual * (spread / _USUAL_SPREAD) ** power * draw.gauss(1, _NOISE), 7),
        }
        for key, (usual, power) in _QUOTES.items()
    ]


def simulated_tranches(
    index: str, today: date, seed: int, count: int, years: int = 5
) -> Iterator[dict[str, Any]]:
    """Standard and bespoke ones, of up to so many years."""
    draw = random.Random(seed)
    for number in range(count):
        low = draw.randrange(len(_POINTS) - 1)
        yield {
            "id": f"tranches-{number}",
            "book": "tranches",
            "type": "tranche",
            "name": index,
            "side": draw.choice(("buy", "sell")),
            "notional": 1e6 * draw.randint(1, 20),
            "attach": _POINTS[low],
            "detach": draw.choice(_POINTS[low + 1 : low + 4]),
            "coupon": 0.01,
            "end": str(to_date(maturity(to_day(today), 12 * draw.randint(2, years)))),
        }
