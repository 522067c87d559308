"""How large a change of a quote is, beside the greatest that needs no confirming."""

import math

from core.market.key_parts import MarketKey
from streamer.settings import PROPORTIONAL, ROUNDING, SpikeSettings

FOLLOWED = 1 / 3  # the share of a quote's move that a neighbour must make to confirm it
# Among 62 US names from 2006 to 2012, a true day's move was by a factor of 2.5 at most, and a bad tick by 4.
_FACTOR = 3
_INVERSE = ("future_price", "discount_factor")  # they fall as rates rise


class Jumps:
    def __init__(self, settings: SpikeSettings) -> None:
        measures = set(settings.__struct_fields__) - {"hold", "mark_share"} if settings.hold else ()
        self._sizes: dict[str, float] = {name: getattr(settings, name) * ROUNDING for name in measures}

    def size(self, key: MarketKey, level: float) -> float:
        """The least jump, in the quote's own units."""
        return self._sizes.get(key.measure, math.inf) * (level if key.measure == "fx_rate" else 1.0)

    def is_jump(self, key: MarketKey, old: float, new: float, share: float = 1.0) -> bool:
        """Whether the change is over that share of a jump."""
        least = min(abs(old), abs(new)) if key.measure in PROPORTIONAL else 0.0
        return abs(new - old) > share * max(self.size(key, old), (_FACTOR - 1) * least * ROUNDING)

    def scaled(self, key: MarketKey, change: float, level: float) -> float:
        """A change as a number of jumps, signed as rates move."""
        return change / self.size(key, level) * (-1 if key.measure in _INVERSE else 1)
