"""Values many books in one pass over the atoms."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from core.arrays import Floats, Ints, Sparse, rows_of, stacked, summed, times
from core.curves.atom_map import AtomMap, AtomState
from core.curves.fold import Fold
from core.portfolio.exposure import Exposure, Spread

# A book with fewer atoms than this is valued quicker from its own sparse weights than as a dense column.
_LEAST_ATOMS = 1500
# Where atoms cannot be folded, a column costs as much as a sparse book with a third of all of them, and
# the columns' shared work as much as three full books. These are estimates; they affect only speed.
_LEAST_SHARE = 1 / 3
_LEAST_BOOKS = 4
_LEAST_ROWS = 32  # of small books, at which one product for them all is worth their copy
_MOST_UNFOLDED = 0.05  # the share of new atoms at which all are folded anew


class Stack:
    """Large books stand side by side in one dense matrix, and share each read of the weights.

    The others keep their own sparse weights, so that many small books cost no more than their atoms.
    """

    def __init__(self, atom_map: AtomMap) -> None:
        self._map = atom_map
        self._plain = _Columns(lambda atoms, amounts: summed(atoms, amounts, atom_map.table.size))
        self._rows = _Rows()
        self._folded: tuple[Fold, _Columns] | None = None
        self._nodes: tuple[Floats, object, Floats | None] | None = None

    def values_and_gradients(
        self, exposures: Sequence[Exposure], z: Floats, state: Callable[[], AtomState]
    ) -> tuple[Floats, Floats]:
        """Each PV, and its derivative by the coefficients ``z``; (books) and (books, coefficients)."""
        large = [row for row, each in enumerate(exposures) if len(each.atoms) > _LEAST_ATOMS]
        found = self._by_nodes([exposures[row] for row in large], z) if large else None
        if found and len(large) == len(exposures):
            return found
        if found is None:
            large = [row for row in large if len(exposures[row].atoms) > _LEAST_SHARE * self._map.size]
            found = self._by_atoms([exposures[row] for row in large], state())
        pvs, gradients = np.empty(len(exposures)), np.empty((len(exposures), len(z)))
        if found:
            pvs[large], gradients[large] = found
        atoms, small = state(), sorted(set(range(len(exposures))).difference(large if found else ()))
        if len(small) >= _LEAST_ROWS:
            pvs[small], gradients[small] = self._rows.sums([exposures[row] for row in small], atoms)
        else:
            for row in small:
                pvs[row], gradients[row] = exposures[row].value_and_gradient(atoms)
        return pvs, gradients

    def _by_nodes(self, exposures: list[Exposure], z: Floats) -> tuple[Floats, Floats] | None:
        atom_map = self._map
        if len(atom_map.bent):
            return None
        if self._folded is None or atom_map.size > (1 + _MOST_UNFOLDED) * self._folded[0].folded:
            fresh = Fold(atom_map)
            self._folded = fresh, _Columns(fresh.amounts)
        fold, columns = self._folded
        fold.catch_up()
        if self._nodes is None or self._nodes[0] is not z or self._nodes[1] is not fold.exponents:
            self._nodes = z, fold.exponents, fold.values(z)
        values = self._nodes[2]
        return None if values is None else columns.sums(exposures, fold.exponents, values)

    def _by_atoms(self, exposures: list[Exposure], state: AtomState) -> tuple[Floats, Floats] | None:
        # An atom that overflows must spoil only the books that hold it, and zero times infinity is NaN.
        if len(exposures) < _LEAST_BOOKS or not np.isfinite(state.values.sum() + state.bends.sum()):
            return None
        atom_map = self._map
        pvs, gradients = self._plain.sums(exposures, atom_map.exponents, state.values)
        if len(atom_map.bent):
            bent = self._plain.amounts[atom_map.bent].repeat(2, axis=0) * state.bends[:, None]
            gradients += (atom_map.inner.T @ bent).T
        return pvs, gradients


class _Columns:
    """``amounts`` has a column for each of the books that were last summed."""

    def __init__(self, spread: Spread) -> None:
        self.amounts: Floats = np.empty((0, 0))
        self._spread = spread
        self._held: list[Exposure] = []
        self._exponents: Sparse | None = None
        self._scaled: Sparse
        self._weights: Floats
        self._rows: Ints

    def sums(self, exposures: list[Exposure], exponents: Sparse, values: Floats) -> tuple[Floats, Floats]:
        if exponents is not self._exponents:
            self._exponents, self._scaled, self._held = exponents, exponents.T.tocsr(), []
            self._weights, self._rows = self._scaled.data.copy(), self._scaled.indices.astype(np.int64)
        if exposures != self._held:
            self._held, self.amounts = exposures, np.zeros((len(values), len(exposures)))
            for place, exposure in enumerate(exposures):
                column = exposure.column(self._spread)
                self.amounts[: len(column), place] = column
        np.multiply(self._weights, values.take(self._rows), out=self._scaled.data)
        return values @ self.amounts, cast(Floats, self._scaled @ self.amounts).T


class _Rows:
    """The weights of the small books that were last summed, one below the other."""

    def __init__(self) -> None:
        self._held: list[Exposure] = []
        self._amounts: Sparse
        self._slopes: Sparse
        self._bends: list[tuple[int, Sparse]] = []

    def sums(self, exposures: list[Exposure], state: AtomState) -> tuple[Floats, Floats]:
        if exposures != self._held:
            slopes, bends = zip(*(each.weights() for each in exposures), strict=True)
            self._held, width = exposures, len(state.values)
            self._amounts = stacked(((own.amounts, own.atoms, [len(own.atoms)]) for own in exposures), width)
            self._slopes = stacked(map(rows_of, slopes), width)
            self._bends = [(row, own) for row, own in enumerate(bends) if own is not None]
        gradients = times(self._slopes, state.values).reshape(len(exposures), -1)
        for row, own in self._bends:
            gradients[row] += times(own, state.bends)
        return times(self._amounts, state.values), gradients
