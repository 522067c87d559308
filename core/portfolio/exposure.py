"""A book's net amount of each atom, and the one matrix product that gives its value and gradient."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Floats, Indices, Ints, Sparse, times
from core.curves.atom_map import AtomMap, AtomState

Spread = Callable[[Indices, Floats], Floats]  # linear, from amounts of some atoms to a dense column


class Exposure:
    """Immutable. ``holders`` counts the trades on each atom, so that one with none is exactly gone."""

    def __init__(self, atoms: Ints, amounts: Floats, holders: Floats) -> None:
        self.atoms = atoms
        self.amounts = amounts
        self._holders = holders
        self._column: tuple[Spread, Floats] | None = None
        self._map: AtomMap | None = None
        self._weights: tuple[Sparse, Sparse | None] | None = None
        self.last_days: dict[str, int] = {}
        self.discount_curves: set[str] = set()

    @classmethod
    def empty(cls) -> "Exposure":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0))

    def dense(self, width: int) -> Floats:
        amounts = np.zeros(width)
        amounts[self.atoms] = self.amounts
        return amounts

    def changed(self, changes: list[tuple[Indices, Floats, float]], width: int) -> "Exposure":
        """With entries (atoms, amounts, sign) added or, for a sign of -1, taken out."""
        amounts, holders = self.dense(width), np.zeros(width)
        holders[self.atoms] = self._holders
        for atoms, entries, sign in changes:
            np.add.at(amounts, atoms, sign * entries)
            np.add.at(holders, atoms, sign)
        held = (holders != 0).nonzero()[0]
        after = Exposure(held, amounts[held], holders[held])
        if 0 < sum(len(atoms) for atoms, _, _ in changes) < len(held) // 4:
            atoms = np.concatenate([atoms for atoms, _, _ in changes])
            entries = np.concatenate([sign * entries for _, entries, sign in changes])
            after._follow(self, atoms, entries, grown=bool(holders[atoms].all()))
        return after

    def column(self, spread: Spread) -> Floats:
        if self._column is None or self._column[0] is not spread:
            self._column = spread, spread(self.atoms, self.amounts)
        return self._column[1]

    def bind(self, atom_map: AtomMap) -> None:
        """Take the map whose states will be valued, and note how far out each curve is read."""
        if atom_map is self._map:
            return
        self._map, self._weights, self._column = atom_map, None, None
        self.last_days, self.discount_curves = atom_map.table.reach(self.atoms)

    def weights(self) -> "tuple[Sparse, Sparse | None]":
        """What gives the gradient from a state's values and, if it holds bent atoms, from its bends."""
        self._weights = self._weights or self._own_weights()
        return self._weights

    def value_and_gradient(self, state: AtomState) -> tuple[float, Floats]:
        """The PV and its derivative by the curves' coefficients, for a state of the bound map."""
        slopes, bends = self.weights()
        gradient = times(slopes, state.values)
        if bends is not None:
            gradient += times(bends, state.bends)
        return float(self.amounts @ state.values.take(self.atoms)), gradient

    def _follow(self, before: "Exposure", atoms: Indices, entries: Floats, grown: bool) -> None:
        """Carry on what was worked out for it, so that a booking costs a trade's atoms and not the book's."""
        if before._column is not None:
            spread, known = before._column
            self._column = spread, spread(atoms, entries)
            self._column[1][: len(known)] += known
        if grown and before._map is not None:
            self._map, (last_days, discount_curves) = before._map, before._map.table.reach(atoms)
            self.discount_curves = before.discount_curves | discount_curves
            self.last_days = before.last_days | {
                curve: day for curve, day in last_days.items() if day > before.last_days.get(curve, 0)
            }

    def _own_weights(self) -> "tuple[Sparse, Sparse | None]":
        atom_map, bends = self._map, None
        assert atom_map is not None
        if len(atom_map.bent):
            amounts = self.dense(atom_map.size)[atom_map.bent].repeat(2)
            if len(rows := np.flatnonzero(amounts)):
                bends = _scaled(atom_map.inner, rows, amounts[rows])
        return _scaled(atom_map.exponents, self.atoms, self.amounts), bends


def _scaled(matrix: Sparse, rows: Ints, amounts: Floats) -> Sparse:
    """The transpose of ``matrix`` with the given rows scaled by ``amounts`` and all others dropped."""
    turned = matrix[rows].T.tocsr()
    columns = rows.astype(np.int32).take(turned.indices)
    return csr_array(
        (turned.data * amounts.take(turned.indices), columns, turned.indptr), shape=matrix.shape[::-1]
    )
