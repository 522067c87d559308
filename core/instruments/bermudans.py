"""Bermudan swaptions and options on the spread, as users write them."""

from typing import Annotated, Literal

from msgspec import Meta

from core.dates.calendar import Roll
from core.dates.daycount import DayCount
from core.instruments.trades import Period, Rate, Rolled, Steps, Trade, When

MAX_EXERCISES = 360  # monthly for thirty years

ExerciseDates = Annotated[
    str,
    Meta(max_length=12 * MAX_EXERCISES, description="`2028-06-15;2030-06-13`: the exercises after `expiry`."),
]


class Bermudan(Rolled, frozen=True, kw_only=True, tag="bermudan"):
    """The right to enter a swap on `expiry`, or what is left of it on a later date.

    `start` defaults to spot from `expiry`. Each later exercise gives as many business days of notice.
    """

    side: Literal["buy", "sell"]
    option: Annotated[Literal["payer", "receiver"], Meta(description="The holder's side of the fixed leg.")]
    strike: Rate
    expiry: Annotated[When, Meta(description="The first exercise.")]
    last_expiry: Annotated[When, Meta(description="There is no exercise after it.")] | None = None
    exercise_frequency: Annotated[Period, Meta(description="By default, every period.")] | None = None
    exercise_dates: ExerciseDates | None = None
    settlement: Literal["physical", "collateralized_cash"] = "physical"
    exercised: Annotated[bool | None, Meta(description="False once it is given up.")] = None
    exercised_date: Annotated[When, Meta(description="The exercise that was taken.")] | None = None
    spread: Rate = 0.0
    notional_steps: Steps | None = None
    fixed_frequency: Period | None = None
    fixed_day_count: DayCount | None = None
    fixed_roll: Roll | None = None


class SpreadOption(Trade, frozen=True, kw_only=True, tag="spread_option"):
    """An option on a term index's fixing on `expiry`, less the discount curve's rate for the same period.

    It accrues over that period, and pays at its end.
    """

    side: Literal["buy", "sell"]
    option: Annotated[Literal["call", "put"], Meta(description="A call gains as the spread widens.")]
    strike: Rate
    expiry: When
    realised_spread: Annotated[float, Meta(ge=-1, le=1, description="Once it is set.")] | None = None
