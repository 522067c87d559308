"""A simulated index of 125 made-up names, and a book on them. No number in it is a real quote."""

import math
import random
from collections.abc import Iterator
from datetime import date
from typing import Any

from core.market.credit_terms import CreditSettings, IndexSettings, NameSettings
from streamer.demo.tranches import tranche_ticks

INDEX = "SIMULATED-125"
NAMES = tuple(f"SIM{number:03}" for number in range(1, 126))
SETTINGS = CreditSettings(
    sample_seconds=1.0,
    names={NAMES[0]: NameSettings(cirpp=True)},
    indices={INDEX: IndexSettings(coupon=0.01, currency="EUR", size=len(NAMES), constituents=NAMES)},
)

_TERMS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "4Y": 4, "5Y": 5, "7Y": 7, "10Y": 10}
_INDEX_TERMS = ("3Y", "5Y", "7Y", "10Y")
_INDEX_BASIS = 0.97
# For each step of the logarithm of a spread: its noise, and the share of its distance from the start kept.
_STEP_SIZE = 0.004
_PERSISTENCE = 0.995


class SimulatedCredit:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._levels = {name: 0.005 * self._random.lognormvariate(0, 0.55) for name in NAMES}
        self._levels[INDEX] = _INDEX_BASIS * sum(self._levels.values()) / len(NAMES)
        self._moves = dict.fromkeys(self._levels, 0.0)

    def snapshot(self) -> list[dict[str, Any]]:
        recoveries = [{"key": f"RECOVERY_RATE/RATE/{name}/SNRFOR/EUR", "value": 0.4} for name in self._levels]
        return [*(tick for name in self._levels for tick in self._curve(name)), *recoveries]

    def tick(self) -> list[dict[str, Any]]:
        """Requote one name, or the index and its tranches."""
        name = INDEX if self._random.random() < 0.2 else self._random.choice(NAMES)
        self._moves[name] = _PERSISTENCE * self._moves[name] + self._random.gauss(0, _STEP_SIZE)
        return self._curve(name)

    def _curve(self, name: str) -> list[dict[str, Any]]:
        level = self._levels[name] * math.exp(self._moves[name])
        style, terms = ("CONV_CREDIT_SPREAD", _INDEX_TERMS) if name == INDEX else ("CREDIT_SPREAD", _TERMS)
        ticks = [
            {"key": f"CDS/{style}/{name}/SNRFOR/EUR/{term}", "value": round(level * _shape(_TERMS[term]), 7)}
            for term in terms
        ]
        return ticks + (tranche_ticks(name, level, self._random) if name == INDEX else [])


def _shape(years: float) -> float:
    """A spread over that of five years."""
    return 2.0 - 1.87 * math.exp(-years / 8)


def simulated_cds(today: date, seed: int, count: int, books: int = 1) -> Iterator[dict[str, Any]]:
    """One in twenty is on the index."""
    draw = random.Random(seed)
    for number in range(count):
        year, quarter = divmod(4 * today.year + today.month // 3 + draw.randint(1, 38), 4)
        yield {
            "id": f"credit-cds-{number}",
            "book": "credit" if books == 1 else f"credit-{draw.randrange(books)}",
            "type": "cds",
            "name": draw.choice(NAMES) if number % 20 else INDEX,
            "currency": "EUR",
            "side": draw.choice(("buy", "sell")),
            "notional": 1e6 * draw.randint(1, 25),
            "coupon": 0.01,
            "end": str(date(year, 3 * quarter + 3, 20)),
        }
