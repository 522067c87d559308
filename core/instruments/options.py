"""Rate options as users write them."""

from typing import Annotated, Literal

from msgspec import Meta

from core.dates.calendar import Roll
from core.dates.daycount import DayCount
from core.instruments.trades import Period, Rate, Rolled, Steps, When

Settlement = Literal["physical", "cash", "collateralized_cash"]


class CapletStrip(Rolled, frozen=True, kw_only=True):
    """An option on each period's rate. On an overnight index, periods are quarterly and compounded."""

    side: Literal["buy", "sell"]
    notional_steps: Steps | None = None
    first_caplet: Annotated[bool, Meta(description="False leaves out the first period.")] = True


class Cap(CapletStrip, frozen=True, kw_only=True, tag="cap"):
    """Pays each period's rate less `strike`, where that is positive."""

    strike: Rate


class Floor(CapletStrip, frozen=True, kw_only=True, tag="floor"):
    """Pays `strike` less each period's rate, where that is positive."""

    strike: Rate


class Collar(CapletStrip, frozen=True, kw_only=True, tag="collar"):
    """To buy it is to buy the cap and sell the floor."""

    cap_strike: Rate
    floor_strike: Rate


class Swaption(Rolled, frozen=True, kw_only=True, tag="swaption"):
    """The right to enter a swap on `expiry`. `start` defaults to spot from there."""

    side: Literal["buy", "sell"]
    option: Annotated[Literal["payer", "receiver"], Meta(description="The holder's side of the fixed leg.")]
    strike: Rate
    expiry: When
    settlement: Annotated[Settlement, Meta(description="`cash` is by the par yield method.")] = "physical"
    exercised: Annotated[bool | None, Meta(description="Once it is decided.")] = None
    fixed_frequency: Period | None = None
    fixed_day_count: DayCount | None = None
    fixed_roll: Roll | None = None


OptionTrade = Cap | Floor | Collar | Swaption
