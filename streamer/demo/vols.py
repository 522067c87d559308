"""Simulated EUR cap and swaption vols. No number in them is a real quote."""

import math
import random
from collections.abc import Sequence
from typing import Any

_CAP_TERMS = (1, 2, 3, 4, 5, 7, 10, 12, 15, 20)
_STRIKES = (0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05)
_EXPIRIES, _SWAP_TERMS = (1, 2, 5, 10, 15), (1, 2, 5, 10, 20)
# For each step of the level and the slope: their noise, and the share of themselves that they keep.
_STEP_SIZE = 3e-6
_PERSISTENCE = 0.999


class SimulatedVols:
    """Normal vols with a hump in time, and for caps a smile."""

    def __init__(
        self, seed: int, terms: Sequence[int] = _CAP_TERMS, strikes: Sequence[float] = _STRIKES
    ) -> None:
        self._terms, self._strikes = terms, strikes
        self._random = random.Random(seed)
        self._moves = [0.0, 0.0]

    def snapshot(self) -> list[dict[str, Any]]:
        return [*self._caps(), *self._swaptions()]

    def tick(self) -> list[dict[str, Any]]:
        """Step the factors, and requote the caps or the swaptions."""
        self._moves = [_PERSISTENCE * each + self._random.gauss(0, _STEP_SIZE) for each in self._moves]
        return self._random.choice([self._caps, self._caps, self._swaptions])()

    def _vol(self, years: float) -> float:
        level, slope = self._moves
        return 0.0058 + level + (slope - 0.0004 + 0.0011 * years) * math.exp(-years / 4.5)

    def _caps(self) -> list[dict[str, Any]]:
        return [
            {
                "key": f"CAPFLOOR/RATE_NVOL/EUR/{term}Y/6M/0/0/{strike}",
                "value": round(self._vol(0.6 * term) + 0.06 * (math.hypot(strike - 0.02, 0.015) - 0.016), 7),
            }
            for term in self._terms
            for strike in self._strikes
        ]

    def _swaptions(self) -> list[dict[str, Any]]:
        return [
            {
                "key": f"SWAPTION/RATE_NVOL/EUR/{expiry}Y/{term}Y/ATM",
                "value": round(self._vol(0.6 * expiry + 0.3 * term) * (1 - 0.004 * term), 7),
            }
            for expiry in _EXPIRIES
            for term in _SWAP_TERMS
        ]
