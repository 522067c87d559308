"""Values many books in one pass over the atoms."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from core.arrays import Floats, Ints, Sparse
from core.curves.atom_map import AtomMap, AtomState
from core.portfolio.exposure import Exposure

# Rough break-even points, estimated from timings of ten full books: a column of the stack costs about
# as much as a sparse book with a third of all atoms, and the stack itself as much as three full books.
_LEAST_SHARE = 1 / 3
_LEAST_BOOKS = 4


class Stack:
    """Books that hold most atoms stand side by side in one dense matrix, and share each read of the weights.

    The others keep their own sparse weights, so that many small books cost no more than their atoms.
    """

    def __init__(self, atom_map: AtomMap) -> None:
        self._map = atom_map
        self._held: list[Exposure | None] = []
        self._amounts: Floats = np.empty((0, 0))  # atoms by books
        self._scaled: Sparse
        self._weights: Floats
        self._atoms: Ints

    def values_and_gradients(self, exposures: Sequence[Exposure], state: AtomState) -> tuple[Floats, Floats]:
        """Each PV, and its derivative by the curves' coefficients; (books) and (books, coefficients)."""
        atom_map = self._map
        pvs, gradients = np.empty(len(exposures)), np.empty((len(exposures), atom_map.layout.size))
        full = [row for row, each in enumerate(exposures) if len(each.atoms) > _LEAST_SHARE * atom_map.size]
        # An atom that overflows must spoil only the books that hold it, and zero times infinity is NaN.
        if len(full) < _LEAST_BOOKS or not np.isfinite(state.values.sum() + state.bends.sum()):
            full = []
        else:
            pvs[full], gradients[full] = self._stacked([exposures[row] for row in full], state)
        for row in set(range(len(exposures))).difference(full):
            pvs[row], gradients[row] = exposures[row].value_and_gradient(state)
        return pvs, gradients

    def _stacked(self, exposures: list[Exposure], state: AtomState) -> tuple[Floats, Floats]:
        atom_map, amounts = self._map, self._filled(exposures)
        np.multiply(self._weights, state.values.take(self._atoms), out=self._scaled.data)
        gradients = cast(Floats, self._scaled @ amounts)
        if len(atom_map.bent):
            gradients += atom_map.inner.T @ (amounts[atom_map.bent].repeat(2, axis=0) * state.bends[:, None])
        return state.values @ amounts, gradients.T

    def _filled(self, exposures: list[Exposure]) -> Floats:
        size = self._map.size
        if size != len(self._amounts):
            self._scaled = self._map.exponents.T.tocsr()
            self._weights, self._atoms = self._scaled.data.copy(), self._scaled.indices.astype(np.int64)
            self._amounts = np.pad(self._amounts, ((0, size - len(self._amounts)), (0, 0)))
        if len(exposures) != len(self._held):
            self._held, self._amounts = [None] * len(exposures), np.empty((size, len(exposures)))
        for column, exposure in enumerate(exposures):
            if exposure is not self._held[column]:
                self._held[column] = exposure
                self._amounts[:, column] = 0.0
                self._amounts[exposure.atoms, column] = exposure.amounts
        return self._amounts
