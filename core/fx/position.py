"""A trade in two currencies, or with collateral in another, once its terms are resolved."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

from core.dates.calendar import Calendar
from core.instruments.context import FlowContext
from core.instruments.legs import Leg
from core.portfolio.family import Compiled, FamilyPosition, Summed


class Payment(NamedTuple):
    """An amount received. ``by_rate`` is how much it changes with the trade's own rate."""

    currency: str
    day: int
    amount: float
    by_rate: float = 0.0


class Reset(NamedTuple):
    """How a notional is set: from ``fixing``, ``lag`` days of ``calendar`` before each period."""

    fixing: str
    calendar: Calendar
    lag: int


class FxLeg(NamedTuple):
    """A leg that pays in its index's currency. Its notional is in the trade's, and is converted."""

    leg: Leg
    exchanges: Literal["both", "final", "none"] = "none"
    reset: Reset | None = None


class FxPosition(FamilyPosition, frozen=True, kw_only=True):
    """It is valued in ``currency``. ``conversion`` turns the notional of a leg in another into that.

    For a resetting leg it holds for the first period, and is ``None`` if that too is set by a fixing.
    """

    curved: ClassVar[bool] = True

    collateral: str
    rate: float = 0.0
    legs: tuple[FxLeg, ...] = ()
    payments: tuple[Payment, ...] = ()
    conversion: float | None = None

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> Compiled:
        from core.fx.block import FxBlock  # it imports this module

        return FxBlock(positions, context)

    @classmethod
    def revised(cls, block: Any, positions: Sequence[Self]) -> Compiled | None:
        revised: Compiled | None = block.revised(positions)
        return revised

    @classmethod
    def summed(cls, blocks: Sequence[Any]) -> Summed:
        from core.fx.block import FxBook

        return FxBook(blocks)
