"""Rows over atoms that are weighted anew on every tick, as those beneath options and CDS are."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from core.arrays import Floats, Ints, Sparse, ragged, rows_of, sparse, stacked, times
from core.curves.atom_map import AtomMap, AtomState, Layout
from core.curves.curve import Curve
from core.instruments.atoms import AtomTable


class Levels(NamedTuple):
    """Some curves' coefficients, as one vector."""

    layout: Layout
    coefficients: Floats

    @classmethod
    def of(cls, curves: Mapping[str, Curve], names: Iterable[str]) -> "Levels":
        chosen = [curves[name] for name in names]
        return cls(
            Layout(curve.shape for curve in chosen),
            np.concatenate([[], *(curve.coefficients for curve in chosen)]),
        )

    def agree(self, curves: Mapping[str, Curve]) -> bool:
        """Whether the curves are still these."""
        return all(
            name in curves
            and curves[name].shape == self.layout.shapes[name]
            and np.array_equal(curves[name].coefficients, self.coefficients[part])
            for name, part in self.layout.slices.items()
        )

    def spread(self, gradient: Floats, wider: Layout) -> Floats:
        """A gradient by these coefficients, as one by those of a layout with more curves."""
        spread = np.zeros((len(gradient), wider.size))
        for name, part in self.layout.slices.items():
            # What was kept from before a failure may rest on another shape of the curve.
            if wider.shapes.get(name) == self.layout.shapes[name]:
                spread[:, wider.slices[name]] = gradient[:, part]
        return spread


class Rows:
    """Each row belongs to a group, such as a book. The table must not grow any more."""

    def __init__(self, table: AtomTable, parts: Iterable[Sparse], groups: Ints, count: int) -> None:
        """``parts`` stand one below the other."""
        self.table = table
        self.matrix: Sparse = stacked(map(rows_of, parts), table.size)
        self._groups = groups
        self._count = count
        self._map: AtomMap | None = None
        self._folds: tuple[Sparse, Ints, Ints, Sparse] | None = None

    def at(self, levels: Levels) -> tuple[Floats, AtomState]:
        """The rows' values, and the state that ``gradient`` needs."""
        state = self._bound(levels.layout).state(levels.coefficients)
        return times(self.matrix, state.values), state

    def gradient(self, weights: Floats, levels: Levels, state: AtomState) -> Floats:
        """The derivative of each group's weighted sum by the coefficients; (groups, coefficients)."""
        atom_map = self._bound(levels.layout)
        holdings, held, factors, fold = self._folds = self._folds or self._folded(atom_map)
        amounts = times(holdings, weights)
        if len(atom_map.bent):
            terms = amounts.take(held) * np.concatenate(state).take(factors)
        else:
            terms = amounts * state.values.take(factors)
        return times(fold, terms).reshape(self._count, -1)

    def _bound(self, layout: Layout) -> AtomMap:
        if self._map is None or not self._map.layout.matches(layout):
            self._map, self._folds = AtomMap(self.table, layout), None
        return self._map

    def _folded(self, atom_map: AtomMap) -> "tuple[Sparse, Ints, Ints, Sparse]":
        """A holding is a group's amount of an atom. Times a factor of the state, it is a gradient's term.

        Returns the matrix from weights to holdings, each term's holding and factor, and the matrix from
        terms to the gradient.
        """
        size, width, entries = max(self.table.size, 1), atom_map.layout.size, self.matrix.tocoo()
        rows, atoms = entries.row.astype(np.int64), entries.col.astype(np.int64)
        pairs, place = np.unique(self._groups[rows] * size + atoms, return_inverse=True)
        holdings = sparse(entries.data, place, rows, (len(pairs), len(self._groups)))
        group, factors = np.divmod(pairs, size)
        bend = np.full(size, -1)
        bend[atom_map.bent] = size + 2 * np.arange(len(atom_map.bent))
        bent = np.flatnonzero(bend[factors] >= 0)
        held = np.concatenate([np.arange(len(pairs)), bent, bent])
        factors = np.concatenate([factors, bend[factors[bent]], bend[factors[bent]] + 1])
        slopes = vstack([atom_map.exponents, atom_map.inner], format="csr")
        term, offset = ragged(np.diff(slopes.indptr).astype(np.int64)[factors])
        cells = slopes.indptr[factors[term]] + offset
        cell_rows = group[held[term]] * width + slopes.indices[cells]
        return (
            holdings,
            held,
            factors,
            sparse(slopes.data[cells], cell_rows, term, (self._count * width, len(held))),
        )
