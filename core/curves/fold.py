"""Folds a large book's atoms onto far fewer, which give its value and gradient to rounding.

Between the curves' knots, atoms of one form and one period length are a smooth function of their pay day,
much like ``exp(-r t)``. So each is a fixed sum of eight of them at Chebyshev's nodes (Lagrange's formula).
Over two years at a rate of 10% that misses by 2e-15. One more atom in each run checks it as the market moves.
"""

import numpy as np
from scipy.sparse import vstack

from core.arrays import Floats, Indices, Ints, Sparse, summed, times
from core.curves.atom_map import AtomMap
from core.dates.days import TABLE_DAYS
from core.instruments.atoms import AtomTable

_NODES = 8
_STEPS = np.arange(_NODES)
_PLACES = (1 - np.cos(np.pi * (_STEPS + 0.5) / _NODES)) / 2
_LONGEST_DAYS = 730
_SHORTEST_DAYS = 40  # below this, two nodes could fall on one day
_TOLERANCE = 2e-14  # of an atom; forward rates above about 13% pass it
_NEAR = 2e-3  # coefficients so near to some that were checked are not checked again


class Fold:
    """Its nodes are each run's, with the run's check after them, and then the atoms that are in no run.

    The map must have no bent atoms. ``folded`` is the number of atoms that it had then.
    """

    def __init__(self, atom_map: AtomMap) -> None:
        self.folded = self._size = size = atom_map.size
        self._checked: Floats | None = None
        self._map, table = atom_map, atom_map.table
        pay = table.pay[:size]
        order, starts = _runs(atom_map)
        counts = np.diff(starts, append=size)
        first, last = order[starts], order[starts + counts - 1]
        long = (counts > _NODES + 1) & (pay[last] - pay[first] >= _SHORTEST_DAYS)
        atoms, loose = order[long.repeat(counts)], order[~long.repeat(counts)]
        first, counts, width = first[long], counts[long], (pay[last] - pay[first])[long]

        offsets = np.round(width[:, None] * np.append(_PLACES, 0.0)).astype(np.int64)
        nodes, numbers = AtomTable(), np.empty(offsets.shape, np.int64)
        for number in np.unique(table.form[first]).tolist():
            own, form = table.form[first] == number, table.forms[number]
            days = [(each[first[own], None] + offsets[own]).ravel() for each in (pay, table.start, table.end)]
            numbers[own] = nodes.intern(form, *days[: 3 if form.forward else 1]).reshape(-1, _NODES + 1)
        exponents = AtomMap(nodes, atom_map.layout).exponents[numbers.ravel()]
        self.exponents: Sparse = vstack([exponents, atom_map.exponents[loose]], format="csr")

        run = np.arange(len(first)).repeat(counts)
        shares = _lagrange(offsets[run, :_NODES], pay[atoms] - pay[first][run])
        self._checks = np.column_stack([shares[np.cumsum(counts) - counts], -np.ones(len(first))])
        self._nodes = numbers.size + len(loose)
        self._first, self._shares = np.empty(size, np.int64), np.zeros((size, _NODES))
        self._first[atoms], self._shares[atoms] = run * (_NODES + 1), shares
        self._first[loose], self._shares[loose, 0] = np.arange(numbers.size, self._nodes), 1.0

    def catch_up(self) -> None:
        """Atoms that the map has gained become nodes as they are."""
        if self._size < self._map.size:
            self.exponents = vstack([self.exponents, self._map.exponents[self._size :]], format="csr")
            self._size = self._map.size

    def amounts(self, atoms: Indices, by_atom: Floats) -> Floats:
        """Of the nodes, for these amounts of some of the map's atoms."""
        old, count = atoms < self.folded, self._nodes + self._map.table.size - self.folded
        rows = self._first[atoms[old], None] + _STEPS
        shares = self._shares[atoms[old]] * by_atom[old, None]
        nodes = np.concatenate((rows.ravel(), atoms[~old] + (self._nodes - self.folded)))
        return summed(nodes, np.concatenate((shares.ravel(), by_atom[~old])), count)

    def values(self, z: Floats) -> Floats | None:
        """The nodes', or ``None`` on a market where they do not stand for the atoms."""
        values: Floats = np.exp(times(self.exponents, z))
        if self._checked is not None and np.abs(z - self._checked).max() < _NEAR:
            return values
        runs = values[: self._checks.size].reshape(self._checks.shape)
        misses = np.abs(np.einsum("ij,ij->i", runs, self._checks))
        if not ((misses <= _TOLERANCE * runs[:, -1]).all() and np.isfinite(values.sum())):
            return None
        self._checked = z
        return values


def _runs(atom_map: AtomMap) -> tuple[Ints, Ints]:
    """The atoms by run and then by pay day, and where each run starts among them."""
    table, shapes, size = atom_map.table, atom_map.layout.shapes, atom_map.size
    form, start, end, pay = (each[:size] for each in (table.form, table.start, table.end, table.pay))
    piece = np.arange(size) + TABLE_DAYS  # an atom that is not given another is a run of its own
    for number, (discount, forward, _) in enumerate(table.forms):
        if discount in shapes and (forward is None or forward in shapes):
            own = form == number
            reads = [(discount, pay), *([(forward, start), (forward, end)] if forward else [])]
            knots = (np.searchsorted(shapes[str(name)].knots, days[own]) for name, days in reads)
            piece[own] = sum(knots) + pay[own] // _LONGEST_DAYS
    keys = np.stack([piece, (pay - start) * (start > 0), (pay - end) * (end > 0), form])
    order = np.lexsort([pay, *keys])
    return order, np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))


def _lagrange(nodes: Ints, points: Ints) -> Floats:
    """The weight of each of a point's nodes; (points, nodes)."""
    weights = np.ones(nodes.shape)
    for other in range(_NODES):
        gaps, own = nodes - nodes[:, other, None], weights[:, other].copy()
        weights *= (points - nodes[:, other])[:, None] / np.where(gaps == 0, 1, gaps)
        weights[:, other] = own
    return weights
