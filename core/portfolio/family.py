"""What books ask of the trades of an optional family, such as bonds or inflation swaps."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from types import MappingProxyType
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np
from msgspec import Struct

from core.arrays import Bools, Floats
from core.curves.curve_set import CurveSet
from core.dates.days import add_months, to_date
from core.instruments.context import FlowContext
from core.portfolio.values import BookValue, Markets, Note, QuoteRisk, TradeValues

_NOTHING: Mapping[str, str] = MappingProxyType({})


class Summed(Protocol):
    def value(self, markets: Markets) -> BookValue: ...


class Part(Summed, Protocol):
    def trade_values(self, markets: Markets) -> TradeValues: ...


_Part = TypeVar("_Part", bound=Part)


class Compiled(Part, Protocol):
    """Some trades of one book, laid out for one date. A trade that has no price is in ``errors``."""

    def cash_due(self, markets: Markets, until: int) -> float:
        """What its priced trades receive, less what they pay, up to and including that day; undiscounted."""


@dataclass(frozen=True)
class Grouped(Generic[_Part]):
    """The value of a ``Compiled`` whose trades fall into parts, such as one for each model."""

    groups: Sequence[_Part]

    def value(self, markets: Markets) -> BookValue:
        return reduce(BookValue.plus, (each.value(markets) for each in self.groups))

    def trade_values(self, markets: Markets) -> TradeValues:
        return TradeValues.joined([each.trade_values(markets) for each in self.groups])


class FamilyPosition(Struct, frozen=True, kw_only=True, gc=False):
    """A resolved trade. A book with one that is ``curved`` in rates has no gamma, for lack of its part."""

    curved: ClassVar[bool] = False

    id: str
    book: str
    currency: str

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> Compiled:
        raise TypeError(f"{cls.__name__} does not say how it is compiled")

    @classmethod
    def revised(cls, block: Any, positions: Sequence[Self]) -> Compiled | None:
        """A new ``Compiled`` after some bookings, from the last one, if that is quicker than ``compile``."""
        return None

    @classmethod
    def summed(cls, blocks: Sequence[Any]) -> Summed | None:
        """Several of a book's ``Compiled`` netted, so that a tick costs the same however many they are."""
        return None


def with_fx_rates(values: TradeValues, exchanges: Bools) -> TradeValues:
    """The par of these trades is an exchange rate. It gets its own column, since ``par`` reads as a yield."""
    if not exchanges.any():
        return values
    extra = {**values.extra, "par_fx_rate": np.where(exchanges, values.par, np.nan)}
    return values._replace(par=np.where(exchanges, np.nan, values.par), extra=extra)


def extrapolated(name: str, quoted: int, read: int) -> list[Note]:
    """One note if a curve is read over a year past its last quote, and else none."""
    if read <= add_months(quoted, 12):
        return []
    return [Note("extrapolated", f"{name} is quoted to {to_date(quoted)}, but read to {to_date(read)}")]


def book_value(
    curves: CurveSet,
    pv: float,
    gradient: Floats,
    trades: int,
    *,
    last_days: Mapping[str, int],
    discount_curves: Collection[str] = (),
    errors: Mapping[str, str] = _NOTHING,
    estimated: Mapping[str, str] = _NOTHING,
    sources: Iterable[str] = (),
    risks: Iterable[QuoteRisk] = (),
    notes: Iterable[Note] = (),
    hedged: Floats | None = None,
) -> BookValue:
    """``gradient`` is by ``curves.coefficients``, and ``hedged`` the same with the ``risks``' hedges booked.

    ``last_days`` must name each of these curves that the trades have risk to, and ``sources`` each other
    node that they read or lack. The rest is as in ``BookValue``.
    """
    return BookValue(
        pv,
        curves.ladders(gradient[None])[0],
        curves.hedges((gradient if hedged is None else hedged)[None])[0],
        trades,
        errors,
        estimated,
        last_days,
        discount_curves,
        frozenset(sources),
        tuple(risks),
        tuple(notes),
    )
