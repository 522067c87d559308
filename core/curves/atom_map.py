"""The values and derivatives of atoms as functions of the curves' coefficients ``z``."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import vstack

from core.arrays import Bools, Floats, Ints, Sparse, ragged, sparse
from core.curves.interpolation import CurveShape
from core.dates.daycount import year_fraction
from core.instruments.atoms import AtomTable, Form

_NO_BENDS: Floats = np.empty(0)


class Layout:
    """Where each curve's coefficients stand in one vector."""

    def __init__(self, shapes: Iterable[CurveShape]) -> None:
        self.shapes = {shape.name: shape for shape in shapes}
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in self.shapes.items():
            self.slices[name] = slice(self.size, self.size + len(shape.lift))
            self.size += len(shape.lift)

    def matches(self, other: "Layout") -> bool:
        return self is other or list(self.shapes.values()) == list(other.shapes.values())


class AtomState(NamedTuple):
    """The atoms' ``values``, and for each bent atom its derivatives by its two inner sums."""

    values: Floats
    bends: Floats


class AtomMap:
    """Most atoms are ``exp(exponents @ z)``, with about four entries in a row.

    The others are *bent*: a forward scheme's, and a FRA's whose accrual is not its index's. They have a
    further factor ``(1 + ratio * interest) ** power``. With ``b`` and ``c`` the atom's two rows of
    ``inner @ z``, the interest is ``accrual * b * exp(-c)`` in a forward scheme, else ``exp(b) - 1``.

    Atoms of a curve that the layout lacks get no entries; no priced trade holds one.
    """

    def __init__(self, table: AtomTable, layout: Layout) -> None:
        self.table = table
        self.layout = layout
        self.size = 0
        nothing = np.empty(0, np.int64)
        self.exponents: Any = sparse(np.empty(0), nothing, nothing, (0, layout.size))
        self.inner: Any = self.exponents
        self.bent: Ints = nothing
        self._terms: Floats = np.empty((0, 3))  # accrual (0 outside forward schemes), ratio, power
        self.catch_up()

    def densify(self) -> None:
        """For a small map that will not grow: dense products have less overhead."""
        self.exponents, self.inner = self.exponents.toarray(), self.inner.toarray()

    def catch_up(self) -> None:
        """Take in the atoms that the table has gained."""
        table, first = self.table, self.size
        if first == table.size:
            return
        exponents, inner = _Entries(self.layout), _Entries(self.layout)
        known_bent = len(self.bent)
        for number in np.unique(table.form[first:]).tolist():
            form = table.forms[number]
            if any(
                name is not None and name not in self.layout.shapes for name in (form.discount, form.forward)
            ):
                continue
            rows = np.flatnonzero(table.form[first:] == number)
            atoms = rows + first
            if form.discount:
                exponents.add(form.discount, rows, table.pay[atoms], 1.0)
            if not form.forward:
                continue
            if self.layout.shapes[form.forward].has_discount_factors and form.fra_ratio in (None, 1.0):
                sign = -1.0 if form.fra_ratio else 1.0
                exponents.add(form.forward, rows, table.start[atoms], sign)
                exponents.add(form.forward, rows, table.end[atoms], -sign)
            else:
                self._bend(form, atoms, 2 * (len(self.bent) - known_bent + np.arange(len(atoms))), inner)
        self.exponents = vstack([self.exponents, exponents.matrix(table.size - first)], format="csr")
        if len(self.bent) > known_bent:
            self.inner = vstack([self.inner, inner.matrix(2 * (len(self.bent) - known_bent))], format="csr")
        self.size = table.size

    def state(self, z: Floats) -> AtomState:
        values = np.exp(self.exponents.dot(z))
        if not len(self.bent):
            return AtomState(values, _NO_BENDS)
        b, c = (self.inner @ z).reshape(-1, 2).T
        accrual, ratio, power = self._terms.T
        direct: Bools = accrual != 0
        by_b = np.where(direct, accrual * np.exp(-c), np.exp(b))
        interest = np.where(direct, by_b * b, np.expm1(b))
        growth = 1 + ratio * interest
        values[self.bent] *= growth**power
        by_interest = values[self.bent] * power * ratio / growth
        return AtomState(values, np.column_stack([by_interest * by_b, -by_interest * interest]).ravel())

    def gradient(self, amounts: Floats, state: AtomState) -> Floats:
        """The derivative by ``z`` of each row of ``amounts @ values``; (rows, atoms) to (rows, z)."""
        gradient: Floats = (amounts * state.values) @ self.exponents
        if len(self.bent):
            gradient += (amounts[:, self.bent].repeat(2, axis=1) * state.bends) @ self.inner
        return gradient

    def slopes_of(self, amounts: Floats) -> "Sparse | None":
        """The matrix from the atoms' values to ``gradient(amounts, ...)``, flat; none if any is bent."""
        if len(self.bent):
            return None
        (row, atom), slopes, width = np.nonzero(amounts), self.exponents, self.layout.size
        entry, offset = ragged(np.diff(slopes.indptr).astype(np.int64)[atom])
        row, atom, cells = row[entry], atom[entry], slopes.indptr[atom[entry]] + offset
        terms = amounts[row, atom] * slopes.data[cells]
        return sparse(terms, row * width + slopes.indices[cells], atom, (len(amounts) * width, self.size))

    def _bend(self, form: Form, atoms: Ints, rows: Ints, inner: "_Entries") -> None:
        shape = self.layout.shapes[str(form.forward)]
        start, end = self.table.start[atoms], self.table.end[atoms]
        terms = np.tile([0.0, form.fra_ratio or 1.0, -1.0 if form.fra_ratio else 1.0], (len(atoms), 1))
        inner.add(shape.name, rows, start, 1.0)
        if shape.has_discount_factors:
            inner.add(shape.name, rows, end, -1.0)
        else:
            terms[:, 0] = year_fraction(shape.index.day_count, start, end)
        if shape.interpolation == "forward_value":
            paid = shape.index.maturity(np.clip(start, shape.knots[0], shape.knots[-1]))
            inner.add(shape.discount, rows + 1, paid, 1.0)
        self.bent = np.append(self.bent, atoms)
        self._terms = np.vstack([self._terms, terms])


class _Entries:
    """Entries of a matrix over ``z``, gathered from curves' interpolation weights."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._parts = [(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))]

    def add(self, curve: str, rows: Ints, days: Ints, sign: float) -> None:
        columns, weights = self._layout.shapes[curve].weights(days)
        offset = self._layout.slices[curve].start
        self._parts.append((sign * weights.ravel(), rows.repeat(columns.shape[1]), columns.ravel() + offset))

    def matrix(self, rows: int) -> Sparse:
        weights, row, column = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        matrix = sparse(weights, row, column, (rows, self._layout.size))
        matrix.eliminate_zeros()
        return matrix
