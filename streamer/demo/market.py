"""A simulated market in EUR, USD and GBP. No number in it is a real quote."""

import math
import random
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from core.dates.days import month_of, next_imm_date, to_date, to_day
from core.dates.tenor import Tenor
from core.market.conventions import Conventions

_LONG = ("3Y", "4Y", "5Y", "6Y", "7Y", "8Y", "9Y", "10Y", "12Y", "15Y", "20Y", "25Y", "30Y", "40Y", "50Y")
_SHORT = ("1W", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")
_FUTURES = 7
# The overnight forward's level, slope and hump (Nelson and Siegel), and each index's spread over it.
_SHAPES = {"EUR": (0.029, -0.009, 0.004), "USD": (0.041, -0.003, -0.018), "GBP": (0.046, -0.007, -0.016)}
_SPREADS = {
    "EUR-ESTER": 0.0,
    "EUR-EURIBOR-3M": 0.0011,
    "EUR-EURIBOR-6M": 0.0022,
    "USD-SOFR": 0.0,
    "GBP-SONIA": 0.0,
}
_DECAY_YEARS = 3.0
# For each step of the factors: their noise, and the share of their distance from the start that they keep.
_STEP_SIZE = 4e-6
_PERSISTENCE = 0.9998


class _Quote(NamedTuple):
    """It covers the years from ``start`` to ``end``."""

    curve: str
    start: float
    end: float


class SimulatedMarket:
    def __init__(self, today: date, seed: int) -> None:
        self.today = today
        self._random = random.Random(seed)
        self._moves = {currency: [0.0, 0.0, 0.0] for currency in _SHAPES}
        self._quotes = dict(_quotes(to_day(today)))

    def curve_of(self, key: str) -> str:
        return self._quotes[key].curve

    def snapshot(self) -> list[dict[str, Any]]:
        return [{"key": key, "value": self._value(key)} for key in self._quotes]

    def tick(self) -> list[dict[str, Any]]:
        """Step one currency's factors, and requote one of its curves."""
        index = self._random.choice(list(_SPREADS))
        moves = self._moves[index[:3]]
        moves[:] = [_PERSISTENCE * each + self._random.gauss(0, _STEP_SIZE) for each in moves]
        return [
            {"key": key, "value": self._value(key)}
            for key, each in self._quotes.items()
            if each.curve == index
        ]

    def roll(self, today: date) -> list[dict[str, Any]]:
        """Go on to a new date. Returns the ticks that withdraw what has expired."""
        before, self.today, self._quotes = self._quotes, today, dict(_quotes(to_day(today)))
        return [{"key": key, "value": None} for key in before if key not in self._quotes]

    def fixings(self, since: date, conventions: Conventions) -> Iterator[dict[str, Any]]:
        """Each index's fixings, up to the day before today."""
        for name, spread in _SPREADS.items():
            calendar = conventions.index(name).fixing_calendar
            for day in range(to_day(since), to_day(self.today)):
                if calendar.is_open[day]:
                    value = round(sum(_SHAPES[name[:3]][:2]) + spread + 3e-4 * math.sin(day / 40), 5)
                    yield {"type": "fixing", "index": name, "date": str(to_date(day)), "value": value}

    def rate(self, index: str, start: float, end: float) -> float:
        """About the par rate between two times in years: the mean forward, weighted by discount factors."""
        level, slope, hump = np.add(_SHAPES[index[:3]], self._moves[index[:3]])
        years = start + (end - start) * (np.arange(40) + 0.5) / 40
        scaled = years / _DECAY_YEARS
        forward = level + (slope + hump * scaled) * np.exp(-scaled) + _SPREADS[index]
        return float(np.average(forward, weights=np.exp(-level * years)))

    def _value(self, key: str) -> float:
        if key.startswith("BASIS"):
            return round(_SPREADS["EUR-EURIBOR-6M"] - _SPREADS["EUR-EURIBOR-3M"], 7)
        rate = self.rate(*self._quotes[key])
        return round(100 * (1 - rate), 4) if "FUTURE" in key else round(rate, 7)


def _quotes(today: int) -> Iterator[tuple[str, _Quote]]:
    def years(tenor: str) -> float:
        return Tenor.parse(tenor).rough_days / 365

    for index, start in (("EUR-ESTER", "2D"), ("USD-SOFR", "2D"), ("GBP-SONIA", "0D")):
        stem = index.replace("-", "/")
        yield f"MM/RATE/{stem}/0D/1D", _Quote(index, 0, years("1D"))
        for term in (*_SHORT, *_LONG):
            yield f"IR_SWAP/RATE/{stem}/{start}/1D/{term}", _Quote(index, 0, years(term))
    six, three = "EUR-EURIBOR-6M", "EUR-EURIBOR-3M"
    yield "MM/RATE/EUR/2D/6M", _Quote(six, 0, 0.5)
    for start in ("1M", "3M", "6M", "9M", "1Y", "18M"):
        yield f"FRA/RATE/EUR/{start}/6M", _Quote(six, years(start), years(start) + 0.5)
    yield "MM/RATE/EUR/2D/3M", _Quote(three, 0, 0.25)
    day = today + 7
    for _ in range(_FUTURES):
        day = next_imm_date(day + 1)
        year, month = divmod(month_of(day), 12)
        begins = (day - today) / 365
        yield (
            f"MM_FUTURE/PRICE/EUR/{1970 + year}-{month + 1:02}/XICE:FEI/3M",
            _Quote(three, begins, begins + 0.25),
        )
    for term in _LONG:
        yield f"IR_SWAP/RATE/EUR/2D/6M/{term}", _Quote(six, 0, years(term))
        yield f"BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/{term}", _Quote(three, 0, years(term))
