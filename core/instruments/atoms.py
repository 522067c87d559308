"""Atoms: the distinct quantities that all linear cash flows are multiples of.

With ``D`` a discount factor and ``G(start, end) = 1 + accrual * forward`` an index's growth, an atom is
``D(pay)``, ``G * D(pay)`` or, for a FRA, ``D(pay) / (1 + ratio * (G - 1))``. Their number depends on
the calendar, hardly on the number of trades.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Indices, Ints

_DAY_BITS = 17  # day numbers stay below 2**17, so an atom's three dates fit one integer
_DAY_MASK = (1 << _DAY_BITS) - 1
_FEW = 500  # atoms that are looked up quicker than they are sorted


class Form(NamedTuple):
    """Which curves an atom reads. Without ``discount``, ``D`` is 1; without ``forward``, ``G`` is.

    ``fra_ratio``, if set, is the FRA's accrual over its index's.
    """

    discount: str | None
    forward: str | None = None
    fra_ratio: float | None = None


class AtomTable:
    """Numbers atoms as they are met. It only grows, so a number stays valid."""

    def __init__(self) -> None:
        self.forms: list[Form] = []
        self.size = 0
        self._numbers: dict[Form, tuple[int, dict[int, int]]] = {}
        self._columns: Ints = np.empty((4, 256), np.int64)

    def intern(self, form: Form, pay: Ints, start: Ints | int = 0, end: Ints | int = 0) -> Ints:
        """The number of each atom of this form."""
        if form not in self._numbers:
            self._numbers[form] = len(self.forms), {}
            self.forms.append(form)
        form_number, numbers = self._numbers[form]
        packed = (start << 2 * _DAY_BITS) | (end << _DAY_BITS) | (pay if form.discount else 0 * pay)
        if len(packed) < _FEW and None not in (known := list(map(numbers.get, packed.tolist()))):
            return np.array(known, np.int64)
        distinct, place = np.unique(packed, return_inverse=True)
        found = np.array([numbers.get(key, -1) for key in distinct.tolist()], np.int64)
        new = distinct[found < 0]
        if len(new):
            first, self.size = self.size, self.size + len(new)
            found[found < 0] = np.arange(first, self.size)
            numbers.update(zip(new.tolist(), range(first, self.size), strict=True))
            if self.size > self._columns.shape[1]:
                self._columns = np.pad(self._columns, ((0, 0), (0, self.size)))
            self._columns[0, first : self.size] = form_number
            self._columns[1:, first : self.size] = (
                new >> 2 * _DAY_BITS,
                new >> _DAY_BITS & _DAY_MASK,
                new & _DAY_MASK,
            )
        return found[place]

    def reach(self, atoms: Indices) -> tuple[dict[str, int], set[str]]:
        """The last day on which these atoms read each curve, and the curves that they discount on."""
        forms, last = self.form[atoms], np.zeros((2, len(self.forms)), np.int64)
        np.maximum.at(last[0], forms, self.pay[atoms])
        np.maximum.at(last[1], forms, self.end[atoms])
        last_days: dict[str, int] = {}
        discount_curves = set()
        for form, pay, end in zip(self.forms, *last.tolist(), strict=True):
            for curve, day in ((form.discount, pay), (form.forward, end)):
                if curve and day:
                    last_days[curve] = max(day, last_days.get(curve, 0))
            if form.discount and pay:
                discount_curves.add(form.discount)
        return last_days, discount_curves

    @property
    def form(self) -> Ints:
        """Each atom's place in ``forms``."""
        return self._columns[0, : self.size]

    @property
    def start(self) -> Ints:
        return self._columns[1, : self.size]

    @property
    def end(self) -> Ints:
        return self._columns[2, : self.size]

    @property
    def pay(self) -> Ints:
        return self._columns[3, : self.size]
