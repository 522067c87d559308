"""Resolves options: the swap or the floating leg beneath them, and their strikes."""

from datetime import date
from typing import Any, Literal, NamedTuple

from msgspec import Struct, structs

from core.dates.days import to_date, to_day
from core.dates.tenor import Tenor
from core.errors import InputError
from core.instruments.dating import parse_when
from core.instruments.legs import Position
from core.instruments.options import Cap, Collar, OptionTrade, Swaption
from core.instruments.resolve import Resolver
from core.instruments.trades import Swap
from core.market.conventions import Index

CAPLET_PERIOD = Tenor(3, "M")  # on an overnight index

_SWAP_FIELDS = frozenset(Swap.__struct_fields__) - {"side"}


class Right(NamedTuple):
    """``held`` is 1 if it is bought and -1 if sold. A put gains as the rate falls."""

    strike: float
    put: bool
    held: float


class OptionPosition(Struct, frozen=True, gc=False):
    """``swap`` pays a fixed rate of zero; a cap uses its floating leg alone. ``fee`` may have no legs.

    ``expiry`` is a swaption's. ``decided`` says that it was exercised or given up, and is no option any more.
    """

    id: str
    book: str
    swap: Position
    fee: Position
    rights: tuple[Right, ...]
    expiry: int | None = None
    par_yield: bool = False
    physical: bool = False
    decided: bool = False
    first_caplet: bool = True

    @property
    def index(self) -> Index:
        return self.swap.index

    @property
    def currency(self) -> str:
        return self.swap.currency

    @property
    def product(self) -> Literal["caps", "swaptions"]:
        return "caps" if self.expiry is None else "swaptions"

    def awaits_decision(self, today: int) -> bool:
        """Whether it has expired, and would still be worth something had it been exercised."""
        fixed = self.swap.legs[0]
        return not self.decided and (self.expiry or today) < today < (
            fixed.end if self.physical else fixed.start
        )


def resolve_option(
    trade: OptionTrade, resolver: Resolver, trade_date: date | None = None
) -> OptionPosition | Position:
    """A swaption that was exercised into its swap is that swap. Raises ``InputError`` on senseless terms."""
    index, held = resolver.conventions.index(trade.index), 1.0 if trade.side == "buy" else -1.0
    terms = {name: value for name, value in structs.asdict(trade).items() if name in _SWAP_FIELDS}
    terms["trade_date"] = trade.trade_date or trade_date
    if isinstance(trade, Swaption):
        return _swaption(trade, terms, held, resolver)
    if index.overnight:
        terms["float_frequency"] = trade.float_frequency or str(CAPLET_PERIOD)
    if not isinstance(trade, Collar):
        rights: tuple[Right, ...] = (Right(trade.strike, not isinstance(trade, Cap), held),)
    elif trade.floor_strike > trade.cap_strike:
        raise InputError(f"floor_strike ({trade.floor_strike:g}) is above cap_strike ({trade.cap_strike:g})")
    else:
        rights = Right(trade.cap_strike, False, held), Right(trade.floor_strike, True, -held)
    swap, fee = _parted(resolver.resolve(Swap(**terms, side="pay", rate=0.0)))
    return OptionPosition(trade.id, trade.book, swap, fee, rights, first_caplet=trade.first_caplet)


def _swaption(
    trade: Swaption, terms: dict[str, Any], held: float, resolver: Resolver
) -> OptionPosition | Position:
    dates = resolver.dates(trade, resolver.conventions.index(trade.index), terms["trade_date"])
    expiry = parse_when("expiry", trade.expiry)
    if isinstance(expiry, Tenor):
        if dates.trade_date is None:
            raise InputError(f"expiry is the tenor {expiry}, so the trade needs a trade_date")
        expiry = dates.calendar.advance(to_day(dates.trade_date), expiry, dates.roll)
    dates.trade_date = to_date(expiry)
    start = dates.start(trade.start)
    if dates.calendar.adjust(start) < expiry:
        raise InputError(f"the swap starts on {to_date(start)}, before the expiry on {to_date(expiry)}")
    terms["start"] = str(to_date(start))
    put, physical = trade.option == "receiver", trade.settlement == "physical"
    if trade.exercised and physical:
        side: Literal["pay", "receive"] = "receive" if put == (held > 0) else "pay"
        return resolver.resolve(Swap(**terms, side=side, rate=trade.strike))
    swap, fee = _parted(resolver.resolve(Swap(**terms, side="pay", rate=0.0)))
    return OptionPosition(
        trade.id,
        trade.book,
        swap,
        fee,
        (Right(trade.strike, put, held),),
        expiry,
        par_yield=trade.settlement == "cash",
        physical=physical,
        decided=trade.exercised is not None,
    )


def _parted(position: Position) -> tuple[Position, Position]:
    return structs.replace(position, legs=position.legs[:2]), structs.replace(
        position, legs=position.legs[2:]
    )
