"""Linear rates trades as users write them: flat and immutable. A convention left out is the index's own."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core.dates.calendar import Roll
from core.dates.daycount import DayCount
from core.dates.schedule import Stub
from core.market.conventions import Lag

MAX_NAME_LENGTH = 128
MAX_AMOUNT = 1e15  # a large yen or won trade is about 1e13

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
When = Annotated[str, Meta(max_length=16, description="An ISO date, or a tenor such as 2D, 18M or 10Y.")]
Period = Annotated[str, Meta(max_length=16, description="A tenor in weeks, months or years, or `term`.")]
Rate = Annotated[float, Meta(description="A decimal: 0.025 is 2.5%.")]
Steps = Annotated[
    str,
    Meta(description="`2028-06-17=8e6;2029-06-17=6e6`: the notional of periods that start from each date."),
]


class Booking(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """What every trade has."""

    id: Name
    book: Name
    notional: Annotated[float, Meta(gt=0, le=MAX_AMOUNT)]
    currency: Annotated[Name, Meta(description="For rates, it must be the index's.")] | None = None
    trade_date: Annotated[date, Meta(description="Anchors tenors.")] | None = None
    fee: Annotated[float, Meta(ge=-MAX_AMOUNT, le=MAX_AMOUNT, description="Positive if paid.")] = 0.0
    fee_date: When | None = None


class Trade(Booking, frozen=True, kw_only=True):
    """What every rates trade has."""

    index: Name
    discount_curve: Name | None = None
    model: Annotated[Name, Meta(description="The model or fitted curve that values it.")] | None = None


class Dated(Trade, frozen=True, kw_only=True):
    """A trade with a start, which defaults to spot."""

    start: When | None = None
    calendar: Name | None = None
    roll: Roll | None = None
    spot_lag: Lag | None = None


class Rolled(Dated, frozen=True, kw_only=True):
    """A trade with a run of floating periods."""

    end: When
    stub: Stub = "short_front"
    end_of_month: bool | None = None
    imm: bool = False
    float_frequency: Period | None = None
    float_day_count: DayCount | None = None
    fixing_lag: Lag | None = None
    payment_lag: Lag | None = None
    payment_calendar: Name | None = None


class Scheduled(Rolled, frozen=True, kw_only=True):
    """A trade of two legs."""

    side: Literal["pay", "receive"]
    spread: Rate = 0.0
    notional_steps: Steps | None = None
    averaging: Literal["compound", "average"] | None = None


class Swap(Scheduled, frozen=True, kw_only=True, tag="swap"):
    """Fixed against floating; an OIS if the index is overnight. `side` is that of the fixed leg."""

    rate: Rate
    fixed_frequency: Period | None = None
    fixed_day_count: DayCount | None = None
    fixed_roll: Roll | None = None


class BasisSwap(Scheduled, frozen=True, kw_only=True, tag="basis_swap"):
    """`index` plus `spread` against `other_index` flat. `side` is that of the leg with the spread."""

    other_index: Name
    other_frequency: Period | None = None
    other_day_count: DayCount | None = None


class Fra(Dated, frozen=True, kw_only=True, tag="fra"):
    """A forward rate agreement, settled at its start. `end` defaults to the end of the index's period."""

    side: Literal["pay", "receive"]
    rate: Rate
    end: When | None = None
    day_count: DayCount | None = None
    fixing_lag: Lag | None = None


class Deposit(Dated, frozen=True, kw_only=True, tag="deposit"):
    """Cash lent (`receive`) or borrowed (`pay`) at a simple rate. `end` defaults to the index's tenor."""

    side: Literal["pay", "receive"]
    rate: Rate
    end: When | None = None
    day_count: DayCount | None = None


class Future(Trade, frozen=True, kw_only=True, tag="future"):
    """A rate future, named by `contract` or by `month`. `notional` is that of all its contracts.

    `month` and `tenor` are as in its quote key, so a three-month overnight future's `month` is its end.
    """

    side: Literal["buy", "sell"]
    price: Annotated[float, Meta(description="The traded price, per 100.")]
    month: Annotated[str, Meta(pattern=r"^[0-9]{4}-[0-9]{2}$")] | None = None
    contract: Annotated[Name, Meta(description="The exchange's ticker, such as SR3Z24.")] | None = None
    tenor: Period | None = None
    averaging: Literal["compound", "average"] | None = None


LinearTrade = Swap | BasisSwap | Fra | Deposit | Future
