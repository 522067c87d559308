"""Values trades in a single call, for programs that use the library alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from msgspec import to_builtins

from core.curves.curve_set import CurveSet
from core.dates.days import to_date
from core.errors import InputError
from core.instruments.resolve import Resolver
from core.instruments.trades import AnyTrade
from core.portfolio.portfolio import Portfolio
from core.tables import convert


@dataclass(frozen=True, slots=True)
class BookResult:
    """One book. ``pv``, ``ladder`` and ``hedges`` cover the priced trades; ``errors`` explains the others.

    ``ladder`` is the PV change for a basis point in each quote, and ``hedges`` the notional of each
    quoted trade that flattens it: positive to receive, or to buy a future. The other four are by trade id;
    ``estimated`` names a fixing that is not out yet and was read from the curve.
    """

    pv: float
    ladder: dict[str, float]
    hedges: dict[str, float]
    trade_pv: dict[str, float]
    par: dict[str, float]
    errors: dict[str, str]
    estimated: dict[str, str]


def value_books(curves: CurveSet, trades: Iterable[AnyTrade]) -> dict[str, BookResult]:
    """Value trades of the curves' currency, by book. Raises ``InputError`` on terms that make no sense."""
    resolver, portfolio = Resolver(curves.plan.conventions), Portfolio()
    for trade in trades:
        try:
            checked = convert(to_builtins(trade), type(trade))  # a constructor checks no field
            position = resolver.resolve(checked, to_date(curves.context.today))
            if position.index.currency != curves.plan.currency:
                raise InputError(
                    f"it is in {position.index.currency}, and the curves are in {curves.plan.currency}"
                )
        except InputError as error:
            raise InputError(f"trade {trade.id}: {error}") from None
        portfolio.add(position)
    results = {}
    for name, book in portfolio.book_values(curves).items():
        ids, pvs, pars, _ = portfolio.trade_values(curves, name)
        results[name] = BookResult(
            book.pv,
            dict(zip(curves.keys_used, book.ladder.tolist(), strict=True)),
            dict(zip(curves.keys_used, book.hedges.tolist(), strict=True)),
            {each: pv for each, pv in zip(ids, pvs.tolist(), strict=True) if not math.isnan(pv)},
            {each: par for each, par in zip(ids, pars.tolist(), strict=True) if not math.isnan(par)},
            dict(book.errors),
            dict(book.estimated),
        )
    return results
