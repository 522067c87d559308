"""What a user can say about how a name defaults: its risky dates, its firm, its rating and its dynamics."""

import datetime
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.dates.days import to_day
from core.errors import InputError, shown

MAX_RISKY_DATES = 40
MAX_RATINGS = 30

_ROW_ROUNDING = 0.002  # agencies print two decimals of a percent, for up to twenty ratings

_Amount = Annotated[float, Meta(ge=1e-6, le=1e18)]
_Chance = Annotated[float, Meta(ge=0, le=1)]
_Volatility = Annotated[float, Meta(ge=0.001, le=5)]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class RiskyDate(Table, frozen=True):
    """``probability`` is that of default on the day, given survival until then. Without it, CDS imply it.

    Implied dates between the same two maturities share their mass by ``weight``.
    """

    date: datetime.date
    probability: Annotated[float, Meta(ge=0, le=0.999)] | None = None
    weight: Annotated[float, Meta(ge=1e-6, le=1e12)] = 1.0


class AffineSettings(Table, frozen=True):
    """Those of the first three that are not given are fitted. CDS say next to nothing of ``volatility``."""

    start: Annotated[float, Meta(ge=1e-6, le=10)] | None = None
    level: Annotated[float, Meta(ge=1e-6, le=10)] | None = None
    reversion: Annotated[float, Meta(ge=1e-3, le=10)] | None = None
    volatility: Annotated[float, Meta(ge=1e-4, le=2)] = 0.1
    state_share: _Chance = 1.0


class FirmSettings(Table, frozen=True):
    """Amounts are in any one unit. The firm is given by its ``assets``, or else by its ``equity``."""

    debt: _Amount
    maturity: datetime.date
    assets: _Amount | None = None
    volatility: _Volatility | None = None
    equity: _Amount | None = None
    equity_volatility: _Volatility | None = None
    barrier: _Amount | None = None
    drift: Annotated[float, Meta(ge=-1, le=1)] | None = None
    payout: _Chance = 0.0
    jump_intensity: Annotated[float, Meta(ge=0, le=10)] = 0.0
    jump_mean: Annotated[float, Meta(ge=-5, le=1)] = 0.0
    jump_volatility: Annotated[float, Meta(ge=0, le=2)] = 0.0


class Transitions(Table, frozen=True):
    """One year's. ``matrix`` has a row for each rating, and a column for each and then for default."""

    ratings: Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_RATINGS)]
    matrix: tuple[tuple[float, ...], ...]


def checked_dates(dates: tuple[RiskyDate, ...]) -> tuple[RiskyDate, ...]:
    """In order."""
    if len({to_day(each.date) for each in dates}) < len(dates):
        raise InputError("a date stands twice in risky_dates; keep one")
    return tuple(sorted(dates, key=lambda each: each.date))


def check_firm(firm: FirmSettings) -> None:
    to_day(firm.maturity)
    by_assets = firm.assets is not None and firm.equity is None and firm.equity_volatility is None
    by_equity = firm.equity and firm.equity_volatility and firm.assets is None and firm.volatility is None
    if not (by_assets or by_equity):
        raise InputError(
            "merton needs assets, with or without volatility, or else equity and equity_volatility"
        )
    if firm.barrier and firm.barrier > firm.debt:
        raise InputError("merton's barrier must not be above its debt")
    if bool(firm.jump_intensity) != bool(firm.jump_mean or firm.jump_volatility):
        raise InputError("merton's jumps need both a jump_intensity, and a jump_mean or jump_volatility")


def checked_transitions(given: Transitions) -> Transitions:
    """With ratings in capitals, and rows that sum to exactly one."""
    ratings = tuple(each.upper() for each in given.ratings)
    size = len(ratings)
    if len(set(ratings)) < size:
        raise InputError("credit.transitions: a rating stands twice; keep one")
    if len(given.matrix) != size or any(len(row) != size + 1 for row in given.matrix):
        raise InputError(
            f"credit.transitions: matrix needs {size} rows, one for each rating, of {size + 1} numbers; "
            "the last is for default, which is not listed in ratings"
        )
    for rating, row in zip(ratings, given.matrix, strict=True):
        if not (min(row) >= 0 and abs(sum(row) - 1) <= _ROW_ROUNDING):
            raise InputError(
                f"credit.transitions: the row of {shown(rating)} sums to {sum(row):.6g}. It must hold "
                "decimals of zero or more that sum to 1; spread any withdrawn ratings over the others"
            )
    matrix = tuple(tuple(each / sum(row) for each in row) for row in given.matrix)
    return replace(given, ratings=ratings, matrix=matrix)
