"""What cash flows depend on besides their trade and the levels of the curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from core.arrays import Bools, Ints
from core.instruments.convexity import Convexity
from core.instruments.legs import Position
from core.market.conventions import Index
from core.market.fixings import Fixings


@dataclass(frozen=True, slots=True)
class FlowContext:
    """One currency on one valuation date.

    ``discount`` is the currency's discount curve; without one, each index discounts on itself.
    ``discount_by_index`` holds exceptions. ``curves`` names the curves that exist (``None``: all do).
    ``quoting`` is for calibration instruments, which never take today's fixing, so that its arrival
    moves no curve. With ``until``, only the cash that is paid by that day counts, undiscounted.
    """

    today: int
    fixings: Fixings
    discount: str | None = None
    discount_by_index: Mapping[str, str] = field(default_factory=dict)
    convexity: Mapping[str, Convexity] = field(default_factory=dict)
    curves: frozenset[str] | None = None
    quoting: bool = False
    until: int = 0

    def counts(self, pay: Ints) -> Bools:
        """Which flows count, by their pay days."""
        return (pay > self.today) & (pay <= self.until) if self.until else pay > self.today

    def index_discount(self, index: Index) -> str:
        return self.discount_by_index.get(index.name) or self.discount or index.name

    def position_discount(self, position: Position) -> str:
        return position.discount_curve or self.index_discount(position.index)

    def first_forecast_day(self, index: Index) -> int:
        """The first day whose fixing comes from the curve: today, or tomorrow once today's is known."""
        today = self.today
        known = (
            not self.quoting and index.fixing_calendar.is_open[today] and self.fixings.has(index.name, today)
        )
        return today + 1 if known else today
