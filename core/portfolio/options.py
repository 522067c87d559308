"""The options of all books in one currency."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.errors import InputError, some
from core.instruments.context import FlowContext
from core.instruments.option_terms import OptionPosition
from core.portfolio.option_block import OptionBlock, Outline
from core.portfolio.values import BookValue, Markets, Note, QuoteRisk, TradeValues, furthest, listed_risk
from core.volatility.plan import Product
from core.volatility.surface import Surface, VolRisk

# Compiling this many takes some tens of milliseconds.
_BLOCK_TRADES = 4096
# Each block adds NumPy's overhead to every tick, so a new one swallows those up to this many times its size.
_MERGE_RATIO = 16

Kind = tuple[Product, str]  # with the name of the index


class _Vegas(NamedTuple):
    """Some books' risk to one surface, by their rows. It outlasts a tick of another surface."""

    surface: Surface
    slopes: Floats
    risk: VolRisk
    listed: dict[int, QuoteRisk]

    @classmethod
    def of(cls, source: str, surface: Surface, slopes: Floats) -> "_Vegas":
        """``slopes`` are by the cells, and by their strikes; (2, books, cells)."""
        risk, listed = surface.risk(slopes[0], slopes[1]), {}
        for row in np.flatnonzero(slopes[0].any(axis=1)).tolist():
            ladder, hedges = (
                listed_risk(surface.plan.keys, each[row]) for each in (risk.ladder, risk.hedges)
            )
            listed[row] = QuoteRisk(source, "vega", float(risk.ladder[row].sum()), ladder, hedges)
        return cls(surface, slopes, risk, listed)


class OptionPortfolio:
    """Changes are queued, and compiled together. Options of one kind share blocks, whatever their book."""

    def __init__(self, changed: set[str]) -> None:
        """The books whose trades are touched are added to ``changed``."""
        self.books: Counter[str] = Counter()
        self.positions: dict[str, OptionPosition] = {}
        self._changed = changed
        self._queued: dict[Kind, dict[str, OptionPosition]] = {}
        self._blocks: dict[Kind, list[OptionBlock]] = {}
        self._places: dict[str, tuple[OptionBlock, int]] = {}
        self._outlines: dict[str, tuple[object, BookValue]] = {}
        self._vegas: dict[str, _Vegas] = {}
        self._context: FlowContext | None = None
        self._given: FlowContext | None = None

    def add(self, position: OptionPosition) -> None:
        self.remove(position.id)
        self.positions[position.id] = self._queued.setdefault(_kind(position), {})[position.id] = position
        self.books[position.book] += 1
        self._changed.add(position.book)

    def remove(self, trade_id: str) -> OptionPosition | None:
        if (position := self.positions.pop(trade_id, None)) is None:
            return None
        self._changed.add(position.book)
        self.books[position.book] -= 1
        if not self.books[position.book]:
            del self.books[position.book]
            self._outlines.pop(position.book, None)
        queue, place = self._queued.setdefault(_kind(position), {}), self._places.pop(trade_id, None)
        if queue.pop(trade_id, None) is None and place:
            block, row = place
            block.cancel(row)
            if 2 * block.count < len(block.positions):
                self._blocks[_kind(position)].remove(block)
                queue.update((each.id, each) for each in block.live())
        return position

    def refix(self, index: str, days: Iterable[int]) -> None:
        ordered = np.array(sorted(days))
        blocks = [block for kind, own in self._blocks.items() if kind[1] == index for block in own]
        for position in [each for block in blocks for each in block.fixing_users(ordered)]:
            self.add(position)

    def rebase(self, context: FlowContext) -> None:
        given, self._given = self._given, context
        if context is not given and (context := replace(context, convexity={})) != self._context:
            self._context, self._blocks, self._places, self._outlines = context, {}, {}, {}
            for position in self.positions.values():
                self._queued.setdefault(_kind(position), {})[position.id] = position
            self._changed.update(self.books)

    def compile_some(self) -> bool:
        kind = next((kind for kind, queue in self._queued.items() if queue), None)
        if kind is None or self._context is None:
            return False
        queue, blocks = self._queued[kind], self._blocks.setdefault(kind, [])
        run = [queue.pop(trade_id) for trade_id in list(islice(queue, _BLOCK_TRADES))]
        while blocks and blocks[-1].count <= min(_MERGE_RATIO * len(run), _BLOCK_TRADES - len(run)):
            run[:0] = blocks.pop().live()
        blocks.append(OptionBlock(run, self._context))
        self._places.update((each.id, (blocks[-1], row)) for row, each in enumerate(run))
        return True

    def book_values(self, markets: Markets, names: Sequence[str]) -> dict[str, BookValue]:
        curves, surfaces = markets.curves, markets.surfaces
        pvs, gradient = np.zeros(len(names)), np.zeros((len(names), curves.layout.size))
        by_surface: dict[str, Floats] = {}  # by the cells, and by their strikes
        outlines: list[list[tuple[str | None, Outline]]] = [[] for _ in names]
        for block, source, rows, own in self._valued(markets, names):
            pvs[rows] += block.pvs[own]
            gradient[rows] += block.underlying.levels.spread(block.slopes.gradient[own], curves.layout)
            for row in rows:
                outlines[row].append((source, block.outline(names[row])))
            for side, slopes in enumerate(block.slopes[1:]):
                if source and slopes is not None:
                    if source not in by_surface:
                        by_surface[source] = np.zeros((2, len(names), slopes.shape[1]))
                    by_surface[source][side, rows] += slopes[own]
        hedged = gradient.copy()
        risks: list[list[QuoteRisk]] = [[] for _ in names]
        for source, slopes in sorted(by_surface.items()):
            surface, known = surfaces[source], self._vegas.get(source)
            if not (known and known.surface is surface and np.array_equal(known.slopes, slopes)):
                known = self._vegas[source] = _Vegas.of(source, surface, slopes)
            gradient += surface.levels.spread(known.risk.gradient, curves.layout)
            hedged += surface.levels.spread(known.risk.hedged, curves.layout)
            for row, listed in known.listed.items():
                risks[row].append(listed)
        columns = zip(
            names, pvs.tolist(), curves.ladders(gradient), curves.hedges(hedged), outlines, risks, strict=True
        )
        return {
            name: self._outline(name, parts, markets)._replace(
                pv=pv, ladder=ladder, hedges=hedges, risks=tuple(own)
            )
            for name, pv, ladder, hedges, parts, own in columns
        }

    def shifted_pvs(self, markets: Markets, names: Sequence[str]) -> Floats:
        """On the shifted curves and the same vol quotes. NaN where a surface is not of these curves."""
        pvs, shifted = np.zeros(len(names)), markets.curves.shifted
        assert shifted is not None
        for block, source, rows, own in self._valued(markets, names):
            try:
                surface = markets.surfaces.get(source or "")
                pvs[rows] += block.shifted_pvs(shifted, surface and surface.moved(markets.curves, shifted))[
                    own
                ]
            except InputError:
                pvs[rows] = np.nan
        return pvs

    def trade_values(self, markets: Markets, name: str) -> TradeValues:
        return TradeValues.joined([block.trade_values(name) for block, *_ in self._valued(markets, [name])])

    def _outline(self, name: str, parts: list[tuple[str | None, Outline]], markets: Markets) -> BookValue:
        """A book's value but for its numbers, which ticks leave as it is."""
        basis = (parts, [each.rates for each in markets.surfaces.values()])
        if name not in self._outlines or self._outlines[name][0] != basis:
            self._outlines[name] = basis, _described(parts, markets)
        return self._outlines[name][1]

    def _valued(
        self, markets: Markets, names: Sequence[str]
    ) -> Iterator[tuple[OptionBlock, str | None, list[int], list[int]]]:
        """The blocks of these books, each with its surface's name and the books' places in both."""
        for (product, index), blocks in self._blocks.items():
            surfaces = markets.surfaces
            source = surfaces.serving(product, index)
            surface: Surface | str = f"there are no vols for {product} on {index}"
            if source is not None:
                surface = surfaces.get(source, f"there is no surface {source}")
            for block in blocks:
                if rows := [row for row, name in enumerate(names) if name in block.books]:
                    block.value(markets.curves, surface)
                    yield block, source, rows, [block.books[names[row]] for row in rows]


def _kind(position: OptionPosition) -> Kind:
    return position.product, position.index.name


def _described(parts: list[tuple[str | None, Outline]], markets: Markets) -> BookValue:
    curves, outlines, notes = markets.curves, [outline for _, outline in parts], []
    reaches: dict[str, list[tuple[int, float]]] = {}
    for source, outline in parts:
        if source and outline.reach:
            reaches.setdefault(source, []).append(outline.reach)
    behind: dict[str, int] = {}
    for source, own in sorted(reaches.items()):
        surface = markets.surfaces[source]
        behind.update((name, curves.context.today) for name in surface.plan.needs if name in curves)
        if beyond := surface.outside(max(each[0] for each in own), max(each[1] for each in own)):
            notes.append(Note("extrapolated", beyond))
    if expired := sorted(each for outline in outlines for each in outline.expired):
        detail = f"past expiry and valued at zero until `exercised` is set: {some(expired)}"
        notes.append(Note("expired_option", detail))
    return BookValue(
        0.0,
        np.empty(0),
        np.empty(0),
        sum(each.trades for each in outlines),
        {trade: error for each in outlines for trade, error in each.errors.items()},
        {trade: fixing for each in outlines for trade, fixing in each.estimated.items()},
        furthest(behind, *(each.last_days for each in outlines)),
        {name for each in outlines for name in each.discount_curves},
        frozenset(source for source, each in parts if source and (each.reach or each.errors)),
        notes=tuple(notes),
    )
