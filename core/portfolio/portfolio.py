"""The linear trades of all books in one currency, compiled over one table of atoms."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from core.arrays import Floats
from core.curves.atom_map import AtomMap, AtomState
from core.curves.curve_set import CurveSet
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import write_flows
from core.instruments.legs import Position
from core.portfolio.block import blocks_by_book
from core.portfolio.book import Book
from core.portfolio.stack import Stack
from core.portfolio.values import BookValue, TradeValues

# About 3,000 ordinary swaps: large enough to spread NumPy's overhead, small enough to take milliseconds.
_FLOWS_AT_ONCE = 150_000


class Portfolio:
    """Changes are queued, and compiled together when values are next asked for."""

    def __init__(self, changed: set[str]) -> None:
        """The books whose trades are touched are added to ``changed``."""
        self.changed = changed
        self.positions: dict[str, Position] = {}
        self._queued: dict[str, dict[str, Position]] = {}
        self._books: dict[str, Book] = {}
        self._table = AtomTable()
        self._context: FlowContext | None = None
        self._map: AtomMap | None = None
        self._stack: Stack
        self._state: tuple[CurveSet, int, AtomState] | None = None
        self._shifted: tuple[CurveSet, int, Floats] | None = None

    def has_book(self, name: str) -> bool:
        return name in self._books or name in self._queued

    def add(self, position: Position) -> None:
        """Book a trade, or amend the one with its id."""
        self.remove(position.id)
        self.positions[position.id] = position
        self._queued.setdefault(position.book, {})[position.id] = position
        self.changed.add(position.book)

    def remove(self, trade_id: str) -> Position | None:
        """Cancel a trade, and return it if there was one."""
        position = self.positions.pop(trade_id, None)
        if position is None:
            return None
        name = position.book
        self.changed.add(name)
        if self._queued.get(name, {}).pop(trade_id, None):
            if not self._queued[name]:
                del self._queued[name]
        else:
            self._books[name].remove(trade_id)
            if not self._books[name]:
                del self._books[name]
        return position

    def refix(self, index: str, days: Iterable[int]) -> None:
        """Queue the trades that may use a fixing of the index on one of the days."""
        ordered = np.array(sorted(days))
        for position in [each for book in self._books.values() for each in book.fixing_users(ordered)]:
            if any(leg.style.index.name == index for leg in position.legs):
                self.add(position)

    def rebase(self, context: FlowContext) -> None:
        """Queue the trades that compile differently in a new context: on a new date, all of them."""
        old, self._context = self._context, context
        if old is None or old is context or old == context:
            return
        if (old.today, old.fixings) != (context.today, context.fixings):
            self._books, self._table, self._map, self._state = {}, AtomTable(), None, None
            self._queued = {}
            for position in self.positions.values():
                self._queued.setdefault(position.book, {})[position.id] = position
            self.changed.update(self._queued)
            return
        moved = (old.curves or frozenset()) ^ (context.curves or frozenset())
        for position in list(self.positions.values()):
            discount = context.position_discount(position)
            if (
                discount != old.position_discount(position)
                or discount in moved
                or (old.convexity != context.convexity and position.legs[0].style.contract_years)
                or any(leg.style.index.name in moved for leg in position.legs)
            ):
                self.add(position)

    def compile_some(self) -> bool:
        """Compile a bounded share of the queue in the current context. Returns whether there was any."""
        if not self._queued or self._context is None:
            return False
        positions: list[Position] = []
        flow_count = 0.0
        while self._queued and flow_count < _FLOWS_AT_ONCE:
            name = next(reversed(self._queued))
            queue = self._queued[name]
            while queue and flow_count < _FLOWS_AT_ONCE:
                positions.append(queue.popitem()[1])
                flow_count += positions[-1].flow_count
            if not queue:
                del self._queued[name]
        positions.reverse()
        sheet = write_flows(positions, self._table, self._context)
        for name, block in blocks_by_book(positions, sheet):
            self._books.setdefault(name, Book()).add(block)
        for row, error in sheet.errors.items():
            self._books[positions[row].book].errors[positions[row].id] = error
        for row, fixing in sheet.estimated.items():
            self._books[positions[row].book].estimated[positions[row].id] = fixing
        return True

    def book_values(self, curves: CurveSet, names: Iterable[str]) -> dict[str, BookValue]:
        atom_map = self._mapped(curves)
        books = {name: self._books[name] for name in names}
        exposures = [book.exposure(atom_map) for book in books.values()]
        pvs, gradients = self._stack.values_and_gradients(
            exposures, curves.coefficients, partial(self._atoms, curves)
        )
        rows = zip(books.items(), exposures, pvs.tolist(), *curves.ladders_and_hedges(gradients), strict=True)
        return {
            name: BookValue(
                pv,
                ladder,
                hedges,
                len(book),
                book.errors,
                book.estimated,
                held.last_days,
                held.discount_curves,
            )
            for (name, book), held, pv, ladder, hedges in rows
        }

    def shifted_pvs(self, curves: CurveSet, names: Sequence[str]) -> Floats:
        """The books' values on the shifted curves; zero for one that is not here."""
        pvs = np.zeros(len(names))
        for row, name in enumerate(names):
            if name in self._books and curves.shifted is not None:
                atom_map = self._mapped(curves)
                if (
                    self._shifted is None
                    or self._shifted[0] is not curves
                    or self._shifted[1] != atom_map.size
                ):
                    self._shifted = curves, atom_map.size, atom_map.state(curves.shifted.coefficients).values
                held = self._books[name].exposure(atom_map)
                pvs[row] = held.amounts @ self._shifted[2].take(held.atoms)
        return pvs

    def trade_values(self, curves: CurveSet, name: str) -> TradeValues:
        values = self._atoms(curves).values
        return self._books[name].trade_values(values)

    def _mapped(self, curves: CurveSet) -> AtomMap:
        self.rebase(curves.context)
        while self.compile_some():
            pass
        if self._map is None or not self._map.layout.matches(curves.layout):
            self._map = AtomMap(self._table, curves.layout)
            self._stack = Stack(self._map)
        self._map.catch_up()
        return self._map

    def _atoms(self, curves: CurveSet) -> AtomState:
        atom_map = self._mapped(curves)
        if self._state is None or self._state[0] is not curves or self._state[1] != self._table.size:
            self._state = curves, self._table.size, atom_map.state(curves.coefficients)
        return self._state[2]
