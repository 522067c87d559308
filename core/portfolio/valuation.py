"""Values trades in a single call, for programs that use the library alone."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from msgspec import to_builtins

from core.curves.curve_set import CurveSet
from core.dates.days import to_date
from core.errors import InputError
from core.instruments.catalogue import AnyPosition, AnyTrade, resolve_trade
from core.instruments.resolve import Resolver
from core.portfolio.holdings import Holdings
from core.portfolio.values import Markets
from core.tables import convert
from core.volatility.build import SurfaceSet


@dataclass(frozen=True, slots=True)
class BookResult:
    """One book. ``pv``, ``ladder`` and ``hedges`` cover the priced trades; ``errors`` explains the others.

    ``ladder`` is the PV change for a basis point in each quote, and ``hedges`` the notional of each
    quoted trade that flattens it: positive to receive, or to buy. The next four are by trade id;
    ``estimated`` names a fixing that is not out yet and was read from the curve. A book with options has
    a ``gamma``, and ``notes`` where their values need care.
    """

    pv: float
    ladder: dict[str, float]
    hedges: dict[str, float]
    trade_pv: dict[str, float]
    par: dict[str, float]
    errors: dict[str, str]
    estimated: dict[str, str]
    gamma: float | None = None
    notes: tuple[str, ...] = ()


def value_books(
    curves: CurveSet, trades: Iterable[AnyTrade], *, surfaces: SurfaceSet | None = None
) -> dict[str, BookResult]:
    """Value trades of the curves' currency, by book. Raises ``InputError`` on terms that make no sense."""
    holdings = Holdings()
    for position in checked_positions(curves, trades):
        holdings.remove(position.id)
        holdings.add(position)
    markets, results = Markets(curves, SurfaceSet() if surfaces is None else surfaces), {}
    for name, book in holdings.book_values(
        markets, sorted(filter(holdings.has_book, holdings.changed))
    ).items():
        ids, pvs, pars, _ = holdings.trade_values(markets, name)
        ladder, hedges = (
            dict(zip(curves.keys_used, each.tolist(), strict=True)) for each in (book.ladder, book.hedges)
        )
        for risk in book.risks:
            ladder.update(zip(risk.keys, risk.ladder.tolist(), strict=False))
            hedges.update(zip(risk.keys, risk.hedges.tolist(), strict=False))
        results[name] = BookResult(
            book.pv,
            ladder,
            hedges,
            {each: pv for each, pv in zip(ids, pvs.tolist(), strict=True) if not math.isnan(pv)},
            {each: par for each, par in zip(ids, pars.tolist(), strict=True) if not math.isnan(par)},
            dict(book.errors),
            dict(book.estimated),
            book.gamma,
            tuple(note.detail for note in book.notes),
        )
    return results


def checked_positions(curves: CurveSet, trades: Iterable[AnyTrade]) -> Iterator[AnyPosition]:
    resolver = Resolver(curves.plan.conventions)
    for trade in trades:
        try:
            checked = convert(to_builtins(trade), type(trade))  # a constructor checks no field
            position = resolve_trade(checked, resolver, to_date(curves.context.today))
            if position.currency != curves.plan.currency:
                raise InputError(
                    f"it is in {position.currency}, and the curves are in {curves.plan.currency}"
                )
        except InputError as error:
            raise InputError(f"trade {trade.id}: {error}") from None
        yield position
