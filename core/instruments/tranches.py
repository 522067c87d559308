"""Index tranches and options on them, as users write them."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict, replace

from core.dates.days import to_day
from core.errors import InputError, shown
from core.instruments.cds import Cds, CdsPosition, Protection, TrancheOption, resolve_cds
from core.instruments.trades import Rate
from core.market.credit_terms import CreditSettings

Point = Annotated[float, Meta(ge=0, le=1, description="A share of the original pool: 0.03 is 3%.")]

_THINNEST = 1e-6


class Banded(Protection, frozen=True, kw_only=True):
    """`notional` is the tranche's own, before any loss."""

    attach: Point
    detach: Point


class Tranche(Banded, frozen=True, kw_only=True, tag="tranche"):
    """Protection on the pool's losses between two points. Losses before `start` wear it down unpaid."""


class TrancheSwaption(Banded, frozen=True, kw_only=True, tag="tranche_swaption"):
    """The right to enter, on `expiry`, what is then left of a tranche. `side` buys or sells that right."""

    option: Annotated[Literal["payer", "receiver"], Meta(description="A payer may buy protection.")]
    expiry: date
    strike_upfront: Annotated[Rate, Meta(description="Clean, paid on exercise besides `coupon`.")] = 0.0


def resolve_tranche(trade: Banded, settings: CreditSettings, trade_date: date | None = None) -> CdsPosition:
    if trade.detach - trade.attach < _THINNEST:
        raise InputError(f"detach ({trade.detach:g}) must be above attach ({trade.attach:g})")
    index = settings.index(trade.name.upper())
    if index is None or index.currency is None:
        raise InputError(
            f"{shown(trade.name)} is not an index with a currency; add it under [credit.indices]"
        )
    if (trade.currency or index.currency).upper() != index.currency:
        raise InputError(f"currency is {shown(trade.currency)}, but the index is in {index.currency}")
    terms = {name: value for name, value in asdict(trade).items() if name in Cds.__struct_fields__}
    position = replace(resolve_cds(Cds(**terms), settings, trade_date), band=(trade.attach, trade.detach))
    if not isinstance(trade, TrancheSwaption):
        return position
    if trade.start or trade.upfront is not None or to_day(trade.expiry) >= position.end:
        raise InputError(
            "a tranche swaption expires before its end, and has no start or upfront; its premium is a fee"
        )
    option = TrancheOption(to_day(trade.expiry), trade.option == "payer", trade.strike_upfront)
    return replace(position, start=option.expiry + 1, option=option)
