"""A linked trade once its conventions and tenors are resolved."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from msgspec import Struct

from core.dates.calendar import Calendar, Roll
from core.dates.daycount import DayCount
from core.inflation.settings import ThreeFactorSettings
from core.instruments.context import FlowContext
from core.portfolio.family import Compiled, FamilyPosition, Summed


class Linkage(NamedTuple):
    """How a trade reads a price index. ``lag`` is in months."""

    name: str
    currency: str
    lag: int
    interpolated: bool


class Style(Struct, frozen=True, kw_only=True):
    """All that trades must share to be compiled together. ``kind`` is their type; a period has ``months``.

    ``problem`` is what the config lacks for their price. They are booked even so, which marks their book.
    """

    kind: str
    linkage: Linkage
    discount_curve: str | None
    calendar: Calendar
    roll: Roll
    months: int = 0
    day_count: DayCount = "30/360"
    model: ThreeFactorSettings | None = None
    problem: str | None = None


class LinkedPosition(FamilyPosition, frozen=True, kw_only=True, gc=False):
    """``notional`` is positive if the linked leg is received. ``start`` and ``end`` are unadjusted.

    A zero-coupon swap's ``rate`` compounds over ``years``. ``base`` is zero where no level is given.
    """

    style: Style
    notional: float
    start: int
    end: int
    rate: float
    fee: float
    fee_day: int
    years: float = 1.0
    spread: float = 0.0
    base: float = 0.0
    floor: bool = False

    @property
    def is_exchange(self) -> bool:
        """Whether its ``rate`` is an exchange rate."""
        return False

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> Compiled:
        from core.inflation.flows import compile_linked

        return compile_linked(positions, context)

    @classmethod
    def summed(cls, blocks: Sequence[Any]) -> Summed:
        from core.inflation.block import Book

        return Book([part for block in blocks for part in block.parts])
