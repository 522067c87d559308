"""A run of compiled options on one index, of any books, and its latest numbers."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.curves.curve import Curve
from core.instruments.context import FlowContext
from core.instruments.option_terms import OptionPosition
from core.instruments.sheet import spans_any
from core.portfolio.option_pricing import Gather, Prices, Slopes, Underlying, prices, slopes, trade_pvs
from core.portfolio.optionlets import Optionlets
from core.portfolio.values import TradeValues
from core.volatility.surface import Lookup, Surface


class Outline(NamedTuple):
    """What a book's options in a block are, apart from their numbers. Mappings are as in ``BookValue``.

    ``reach`` is the last expiry and the longest term that need a vol; ``expired`` holds trade ids.
    """

    trades: int
    errors: dict[str, str]
    estimated: dict[str, str]
    last_days: dict[str, int]
    discount_curves: set[str]
    reach: tuple[int, float] | None
    expired: list[str]


class OptionBlock:
    """A cancelled trade is only marked, until its block is compiled anew.

    After ``value``, ``pvs`` and ``slopes`` have a row for each of ``books``.
    """

    def __init__(self, positions: list[OptionPosition], context: FlowContext) -> None:
        self.positions = positions
        self.alive: Bools = np.ones(len(positions), bool)
        self.count = len(positions)
        self.books: dict[str, int] = {}
        self._book: Ints = np.array([self.books.setdefault(each.book, len(self.books)) for each in positions])
        self._today = context.today
        self._options = Optionlets(positions, self._book, context)
        self._gather = Gather(self._book[self._options.owner[: self._options.open]], len(self.books))
        self._errors = self._options.errors
        self._outlines: dict[str, Outline] = {}
        self._under: dict[bool, Underlying] = {}  # by whether the curves are the shifted ones
        self._located: tuple[object, Any] = (None, None)
        self._valued: tuple[object, ...] = ()
        self._shifted: tuple[tuple[object, ...], Floats] | None = None
        self._prices: Prices
        self._counted: Floats
        self._trade_pvs: Floats
        self.pvs: Floats
        self.slopes: Slopes

    def live(self) -> Iterator[OptionPosition]:
        return compress(self.positions, self.alive.tolist())

    def cancel(self, row: int) -> None:
        self.alive[row] = False
        self.count -= 1
        self._outlines.pop(self.positions[row].book, None)

    def fixing_users(self, days: Ints) -> Iterator[OptionPosition]:
        """The trades that a fixing on one of these days, in rising order, may change."""
        return compress(self.positions, spans_any(self._options.fixing_span, days) & self.alive)

    def value(self, curves: Mapping[str, Curve], surface: Surface | str) -> None:
        """In place of a surface may stand the reason why there is none."""
        options, under = self._options, self._underlying(curves, shifted=False)
        if self._valued == (under, surface, self.count):
            return
        self._valued, self._shifted = (under, surface, self.count), None
        usable = surface if isinstance(surface, Surface) else None
        if usable and self._located[0] is not usable.rates:
            self._located = (
                usable.rates,
                usable.locate(options.expiry, options.length, options.strike[: options.open]),
            )
        found = self._prices = prices(options, under, self._lookup(usable, under))
        if (errors := self._market_errors(surface, found.invalid) | options.errors) != self._errors:
            self._errors, self._outlines = errors, {}
        self._counted = self.alive.astype(float)
        self._counted[list(errors)] = 0.0
        self._trade_pvs = trade_pvs(options, under, found)
        self.pvs = self._by_book(self._trade_pvs)
        cells = usable.cell_count if usable else 0
        self.slopes = slopes(options, under, found, self._counted, self._gather, cells)

    def shifted_pvs(self, curves: Mapping[str, Curve], surface: Surface | None) -> Floats:
        """The books' values on a market next to the one last valued."""
        under = self._underlying(curves, shifted=True)
        if self._shifted is None or self._shifted[0] != (under, surface):
            found = prices(self._options, under, self._lookup(surface, under, self._prices.lookup))
            self._shifted = (under, surface), self._by_book(trade_pvs(self._options, under, found))
        return self._shifted[1]

    @property
    def underlying(self) -> Underlying:
        return self._under[False]

    def outline(self, name: str) -> Outline:
        if name not in self._outlines:
            self._outlines[name] = self._outlined(self.alive & (self._book == self.books[name]))
        return self._outlines[name]

    def trade_values(self, name: str) -> TradeValues:
        """``par`` is the at-the-money strike."""
        rows, under = np.flatnonzero(self.alive & (self._book == self.books[name])), self.underlying
        floating, annuity = (
            np.bincount(self._options.owner, each, len(self.alive))[rows]
            for each in (under.floating, under.annuity)
        )
        priced = np.where(self._counted[rows] > 0, 1.0, np.nan)
        return TradeValues(
            [self.positions[row].id for row in rows.tolist()],
            self._trade_pvs[rows] * priced,
            floating / np.where(annuity != 0, annuity, np.nan) * priced,
            [self._errors.get(row) for row in rows.tolist()],
        )

    def _underlying(self, curves: Mapping[str, Curve], shifted: bool) -> Underlying:
        if shifted not in self._under or not self._under[shifted].levels.agree(curves):
            self._under[shifted] = Underlying(self._options, curves)
        return self._under[shifted]

    def _lookup(
        self, surface: Surface | None, under: Underlying, like: Lookup | None = None
    ) -> Lookup | None:
        count = self._options.open
        return surface.lookup(self._located[1], under.forward[:count], like) if surface and count else None

    def _by_book(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._book, np.where(self._counted > 0, values, 0.0)), float)

    def _market_errors(self, surface: Surface | str, invalid: Bools | None) -> dict[int, str]:
        owner = self._options.owner[: self._options.open]
        if isinstance(surface, str):
            return dict.fromkeys(np.unique(owner).tolist(), surface)
        if invalid is None:
            return {}
        bound = "minus the shift" if surface.plan.style == "shifted" else "zero"
        error = (
            f"its strike or a forward is at or below {bound}, where the {surface.plan.style} vols of "
            f"{surface.plan.name} mean nothing; quote normal vols, or a larger shift"
        )
        return dict.fromkeys(np.unique(owner[invalid]).tolist(), error)

    def _outlined(self, own: Bools) -> Outline:
        options, positions, priced = self._options, self.positions, own & (self._counted > 0)
        atoms = np.unique(options.rows.matrix[np.flatnonzero(priced[options.row_owner])].indices)
        entries = priced[options.owner[: options.open]]
        return Outline(
            int(own.sum()),
            {positions[row].id: error for row, error in self._errors.items() if own[row]},
            {positions[row].id: fixing for row, fixing in options.estimated.items() if priced[row]},
            *options.rows.table.reach(atoms),
            (int(options.expiry[entries].max()), float(options.length[entries].max()))
            if entries.any()
            else None,
            [each.id for each in compress(positions, own.tolist()) if each.awaits_decision(self._today)],
        )
