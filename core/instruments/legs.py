"""A trade once its conventions and tenors are resolved: legs with day numbers and signed notionals."""

from typing import Literal, NamedTuple

from msgspec import Struct

from core.dates.calendar import Calendar
from core.dates.daycount import DayCount
from core.dates.schedule import ScheduleRule
from core.market.conventions import Index


class Style(Struct, frozen=True):
    """All that legs must share to be compiled together.

    ``quoted`` marks the leg whose rate the trade is quoted in. ``contract_years`` is set for a future:
    it replaces the accrual, and the leg is not discounted, since margin settles it daily.
    """

    kind: Literal["fixed", "floating", "fra", "deposit", "payment"]
    index: Index
    schedule: ScheduleRule
    day_count: DayCount
    quoted: bool = False
    payment_calendar: Calendar | None = None
    payment_lag: int = 0
    fixing_lag: int = 0
    averaged: bool = False
    contract_years: float | None = None


class Leg(NamedTuple):
    """``notional`` is positive if the leg is received. ``rate`` is its fixed rate or its spread.

    ``steps`` holds (day, share of the notional) for an amortising leg. Dates are unadjusted.
    """

    style: Style
    start: int
    end: int
    notional: float
    rate: float = 0.0
    steps: tuple[tuple[int, float], ...] = ()


class Position(Struct, frozen=True, gc=False):
    """A resolved trade. Without a ``discount_curve`` of its own it is discounted as ``index`` is."""

    id: str
    book: str
    index: Index
    discount_curve: str | None
    rate: float
    legs: tuple[Leg, ...]

    @property
    def currency(self) -> str:
        return self.index.currency

    @property
    def flow_count(self) -> float:
        """Roughly how many flows it compiles to."""
        count = 0.0
        for leg in self.legs:
            frequency = leg.style.schedule.frequency
            days = leg.end - leg.start
            count += days if leg.style.averaged else days / frequency.rough_days if frequency else 1
        return count
