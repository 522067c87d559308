"""Values trades in a single call, for programs that use the library alone."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from core.arrays import Floats
from core.credit.build import HazardSet, build_hazards
from core.curves.curve_set import CurveSet
from core.dates.days import to_date
from core.errors import InputError
from core.instruments.catalogue import AnyPosition, AnyTrade, resolve_trade
from core.instruments.resolve import Resolver
from core.market.credit_terms import CreditSettings
from core.portfolio.holdings import Holdings
from core.portfolio.values import BookValue, Markets, TradeValues, summed_jumps
from core.tables import rechecked
from core.tranches.build import PoolMarket
from core.volatility.build import SurfaceSet


@dataclass(frozen=True, slots=True)
class BookResult:
    """One book. ``pv``, ``ladder`` and ``hedges`` cover the priced trades; ``errors`` explains the others.

    ``ladder`` is the PV change for a basis point in each quote, and ``hedges`` the notional of each
    quoted trade that flattens it: positive to receive, or to buy. The next four are by trade id;
    ``estimated`` names a fixing that is not out yet and was read from the curve. A book with options has
    a ``gamma``, and ``notes`` where their values need care. CDS have a clean ``upfront`` and ``accrued``
    by trade, the PV change for 0.0001 of ``recovery`` by curve, and ``jump_to_default`` by name.
    Tranches also have two hedge ratios to the index, by trade.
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
    upfront: dict[str, float] = field(default_factory=dict)
    accrued: dict[str, float] = field(default_factory=dict)
    recovery: dict[str, float] = field(default_factory=dict)
    jump_to_default: dict[str, float] = field(default_factory=dict)
    copula_delta: dict[str, float] = field(default_factory=dict)
    variance_minimising: dict[str, float] = field(default_factory=dict)


def value_books(
    curves: CurveSet,
    trades: Iterable[AnyTrade],
    *,
    surfaces: SurfaceSet | None = None,
    hazards: HazardSet | None = None,
    losses: Mapping[str, PoolMarket] | None = None,
) -> dict[str, BookResult]:
    """Value trades of the curves' currency, by book. Raises ``InputError`` on terms that make no sense."""
    hazards, holdings = build_hazards(curves, {}) if hazards is None else hazards, Holdings()
    for position in checked_positions(curves, trades, hazards.plan.settings):
        holdings.remove(position.id)
        holdings.add(position)
    markets = Markets(curves, SurfaceSet() if surfaces is None else surfaces, hazards, losses or {})
    books = holdings.book_values(markets, sorted(filter(holdings.has_book, holdings.changed)))
    return {name: _result(book, holdings.trade_values(markets, name), curves) for name, book in books.items()}


def _result(book: BookValue, trades: TradeValues, curves: CurveSet) -> BookResult:
    def by_trade(values: Floats) -> dict[str, float]:
        return {
            each: value
            for each, value in zip(trades.id, values.tolist(), strict=True)
            if not math.isnan(value)
        }

    ladder, hedges = (
        dict(zip(curves.keys_used, each.tolist(), strict=True)) for each in (book.ladder, book.hedges)
    )
    for risk in book.risks:
        ladder.update(risk.ladder)
        hedges.update(risk.hedges)
    return BookResult(
        book.pv,
        ladder,
        hedges,
        by_trade(trades.pv),
        by_trade(trades.par),
        dict(book.errors),
        dict(book.estimated),
        book.gamma,
        tuple(note.detail for note in book.notes),
        by_trade(trades.column("upfront")),
        by_trade(trades.column("accrued")),
        {risk.source: risk.recovery for risk in book.risks if risk.measure == "cs01"},
        summed_jumps(book.risks),
        *(
            {
                trade: ratio
                for each in book.ratios
                for trade, ratio in zip(
                    each.ids, (each.equivalents[row] / each.notionals).tolist(), strict=True
                )
                if not math.isnan(ratio)
            }
            for row in (0, 1)
        ),
    )


def checked_positions(
    curves: CurveSet, trades: Iterable[AnyTrade], credit: CreditSettings | None = None
) -> Iterator[AnyPosition]:
    resolver = Resolver(curves.plan.conventions, credit)
    for trade in trades:
        try:
            checked = rechecked(trade)
            if getattr(trade, "model", None):
                raise InputError(
                    "only the service knows models by name; leave `model` out, or use model_values"
                )
            position = resolve_trade(checked, resolver, to_date(curves.context.today))
            if position.currency != curves.plan.currency:
                raise InputError(
                    f"it is in {position.currency}, and the curves are in {curves.plan.currency}"
                )
        except InputError as error:
            raise InputError(f"trade {trade.id}: {error}") from None
        yield position
