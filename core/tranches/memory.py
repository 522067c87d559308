"""What is remembered of an index's quotes: the filter's belief, and a running regression."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from core.market.credit_terms import CreditSettings
from core.market.tranche_keys import TrancheKey
from core.tranches.affine import Dynamics
from core.tranches.kalman import Belief, filtered
from core.tranches.zero_spreads import Observation, Price

LEAST_CHANGES = 10  # of the index, before a regression is given

_MS_A_YEAR = 365 * 86_400_000


class Sums(NamedTuple):
    """Over pairs of changes, ``x`` of an index quote and ``y`` of another quote."""

    pairs: int = 0
    x: float = 0.0
    y: float = 0.0
    xx: float = 0.0
    xy: float = 0.0

    @property
    def slope(self) -> float:
        spread = self.pairs * self.xx - self.x**2
        enough = self.pairs >= LEAST_CHANGES and spread > 1e-9 * self.pairs * self.xx
        return (self.pairs * self.xy - self.x * self.y) / spread if enough else math.nan


class Memory(NamedTuple):
    """Immutable. ``time`` is that of the last sample, in epoch milliseconds, and ``values`` its quotes."""

    belief: Belief | None = None
    time: int = 0
    samples: int = 0
    values: Mapping[str, float] = {}
    sums: Mapping[tuple[str, str], Sums] = {}

    def believed(self, dynamics: Dynamics, time: int, observed: list[Observation]) -> Belief:
        return filtered(dynamics, self.belief, max(time - self.time, 0) / _MS_A_YEAR, observed)

    def sampled(
        self,
        dynamics: Dynamics,
        time: int,
        observed: list[Observation],
        values: dict[str, float],
        own: Iterable[str],
    ) -> "Memory":
        """``values`` are all the index's quotes as they stand, and ``own`` the keys of its CDS among them."""
        changes = {key: value - self.values[key] for key, value in values.items() if key in self.values}
        sums = dict(self.sums)
        for index in own if any(changes.values()) else ():
            for key, y in changes.items() if index in changes else ():
                x, old = changes[index], sums.get((index, key), Sums())
                sums[index, key] = Sums(old.pairs + 1, old.x + x, old.y + y, old.xx + x * x, old.xy + x * y)
        return Memory(self.believed(dynamics, time, observed), time, self.samples + 1, values, sums)


class Outlook(NamedTuple):
    """The dynamics now: the last sample's belief, moved on and updated by the quotes since."""

    dynamics: Dynamics
    belief: Belief
    memory: Memory


def prices(quotes: Iterable[tuple[TrancheKey, float]], settings: CreditSettings, day: int) -> list[Price]:
    """Of upfronts and spreads. Where a tranche has both, the upfront."""
    found = {}
    for key, value in sorted(quotes, key=lambda each: (each[0].style, each[0].text)):
        years = (settings.maturity(key.index, key.term, day) - day) / 365
        coupon = settings.coupon_of(key.index) if key.coupon is None else key.coupon
        if key.style != "base_correlation" and 0 < years < 50:
            found[key.attach, key.detach, years] = (coupon, value) if key.style == "upfront" else (value, 0.0)
    return [Price(*place, *terms) for place, terms in found.items()]
