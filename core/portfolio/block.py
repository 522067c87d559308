"""A run of compiled trades of one book."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

import numpy as np

from core.arrays import Bools, Floats, Ints, Sparse, stacked, times
from core.instruments.legs import Position
from core.instruments.sheet import Entries, Sheet


class Row:
    """The parts of a sparse matrix of one row. Making SciPy's own would be a fifth of a booking."""

    __slots__ = ("data", "indices", "indptr", "shape")

    def __init__(self, entries: Entries) -> None:
        self.data, self.indices, self.shape = entries.amounts, entries.atoms.astype(np.int32), entries.shape
        self.indptr = np.array([0, len(self.data)], np.int32)


Matrix: TypeAlias = "Sparse | Row"


class Block:
    """Rows never move: a cancelled trade is only marked, until its block is merged anew."""

    __slots__ = ("alive", "annuity", "count", "fixing_span", "ids", "positions", "rates", "value")

    def __init__(self, positions: list[Position], value: Matrix, annuity: Matrix, fixing_span: Ints) -> None:
        self.positions = positions
        self.ids = [position.id for position in positions]
        self.rates: Floats = np.array([position.rate for position in positions])
        self.value = value
        self.annuity = annuity
        self.fixing_span = fixing_span
        self.alive: Bools = np.ones(len(positions), bool)
        self.count = len(positions)

    @classmethod
    def merged(cls, blocks: Sequence["Block"]) -> "Block":
        """One block of the live rows of several."""
        return cls(
            [block.positions[row] for block in blocks for row in np.flatnonzero(block.alive).tolist()],
            _chosen_rows([(block.value, block.alive) for block in blocks]),
            _chosen_rows([(block.annuity, block.alive) for block in blocks]),
            np.concatenate([block.fixing_span[block.alive] for block in blocks]),
        )

    def values(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The PV and the par rate of each live trade. The par rate is NaN where no rate is left to pay."""
        pv, annuity = _times(self.value, atoms), _times(self.annuity, atoms)
        par = self.rates - pv / np.where(annuity != 0, annuity, np.nan)
        return pv[self.alive], par[self.alive]


def blocks_by_book(positions: list[Position], sheet: Sheet) -> Iterator[tuple[str, Block]]:
    """One for each run of positions of a book."""
    if len(positions) == 1:
        value, annuity = sheet.entries()
        yield positions[0].book, Block(positions, Row(value), Row(annuity), sheet.fixing_span)
        return
    flows, first = sheet.finish(), 0
    for name, members in groupby(positions, key=lambda position: position.book):
        own = list(members)
        rows = slice(first, first + len(own))
        parts = [each if len(own) == len(positions) else each[rows] for each in (flows.value, flows.annuity)]
        yield name, Block(own, parts[0], parts[1], flows.fixing_span[rows])
        first = rows.stop


def _times(matrix: Matrix, atoms: Floats) -> Floats:
    return matrix.data[None].dot(atoms[matrix.indices]) if isinstance(matrix, Row) else times(matrix, atoms)


def _chosen_rows(parts: list[tuple[Matrix, Bools]]) -> Sparse:
    """Of matrices, one below the other. A later matrix may be wider."""
    rows = []
    for matrix, chosen in parts:
        length = np.diff(matrix.indptr)
        entries = chosen.repeat(length)
        rows.append((matrix.data[entries], matrix.indices[entries], length[chosen]))
    return stacked(rows, max(matrix.shape[1] for matrix, _ in parts))
