"""Every option that a short-rate model prices is the right to a set of zero-coupon bonds."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, Sparse, sparse, times
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import TABLE_DAYS
from core.instruments.atoms import AtomTable
from core.instruments.option_terms import OptionPosition
from core.instruments.underlyings import Underlyings
from core.models.discounts import Discounts

_TINY = 1e-300
# The value is flat in the boundary, so its error is about the fourth power of the last step.
_LAST_STEP = 1e-4
_MAX_STEPS = 30


class Payoffs(NamedTuple):
    """At ``expiry`` years, each option may take ``amount`` of the bonds that mature at ``years``.

    Flows are sorted by their option, ``owner``; ``first`` is each option's first. With ``paired``, each
    option has two. ``tail`` is the years past its expiry over which a compounded rate goes on moving.
    """

    expiry: Floats
    tail: Floats
    first: Ints
    owner: Ints
    years: Floats
    amount: Floats
    paired: bool

    def total(self, flows: Floats) -> Floats:
        """The sum over each option, along the last axis."""
        return np.add.reduceat(flows, self.first, axis=-1)

    def boundary(
        self, values: Floats, loadings: Floats, scale: Floats, reach: float
    ) -> tuple[Floats, Floats]:
        """Where ``sum(values * exp(-loadings * z))`` changes sign, and the slope there (Jamshidian, 1989).

        Newton's method runs on the logarithm of gains over losses, which is nearly straight. ``scale`` is
        about each option's deviation of ``z``; the search goes ``reach`` times as far.
        """
        sides = np.stack([np.maximum(values, 0), np.maximum(-values, 0)])
        z, terms = np.zeros((*values.shape[:-1], len(self.first))), sides
        for _ in range(_MAX_STEPS):
            sums = np.maximum(self.total(terms), _TINY)
            means = self.total(terms * loadings) / sums
            slope = means[1] - means[0]
            step = (np.log(sums[1]) - np.log(sums[0])) / np.copysign(np.maximum(np.abs(slope), 1e-100), slope)
            z, last = np.clip(z + step, -reach * scale, reach * scale), z
            if (np.abs(z - last) <= _LAST_STEP * scale).all():
                break
            terms = sides * np.exp(np.minimum(-loadings * z[..., self.owner], 300.0))
        return z, slope

    def settled(self, pv: Floats, values: Floats) -> Floats:
        """``values``, but for options whose outcome is certain. ``pv`` is each flow's."""
        net = self.total(pv)
        certain = (self.expiry + self.tail == 0) | (self.total(np.abs(pv)) == np.abs(net))
        return np.where(certain, np.maximum(net, 0), values)


class FlowLayout:
    """Turns caplets or forward swaps into bonds, under a basis that is deterministic.

    A floating coupon's growth from ``start`` to ``end``, paid on ``pay``, then moves as the discount curve's
    bond of ``start + pay - end`` does. Its value today stays that of both curves.
    """

    def __init__(
        self, table: AtomTable, under: Underlyings, rows: Ints, like: OptionPosition, today: int
    ) -> None:
        """One option for each of ``rows``. All are of the product and the index of ``like``."""
        value, annuity = under.flows.value[rows].tocoo(), under.flows.annuity[rows].tocoo()
        option, atom = np.append(value.row, annuity.row).astype(np.int64), np.append(value.col, annuity.col)
        self._paired, count = like.product == "caps", len(rows)
        expiry, tail = np.maximum(under.expiry[rows], today), np.zeros(count, np.int64)
        if self._paired:
            pay = table.pay[annuity.col]
            start = np.maximum(pay - (under.end - under.start)[rows], today)
            flow, self.days = 2 * option + (table.end[atom] == 0), np.column_stack([start, pay]).ravel()
            self._owner = np.arange(count).repeat(2)
            if like.index.overnight:
                expiry, tail = start, (pay - start) * (under.years[rows] > 0)
        else:
            days = np.maximum(table.start[atom] + table.pay[atom] - table.end[atom], expiry[option])
            merged, flow = np.unique(option * TABLE_DAYS + days, return_inverse=True)
            self._owner, self.days = np.divmod(merged, TABLE_DAYS)
        shape, split = (len(self.days), table.size), len(value.data)
        self._value: Sparse = sparse(value.data, flow[:split], atom[:split], shape)
        self._annuity: Sparse = sparse(annuity.data, flow[split:], atom[split:], shape)
        self._times = (expiry - today) / DAYS_PER_YEAR, tail / DAYS_PER_YEAR
        self._first = np.searchsorted(self._owner, np.arange(count))
        self._years = (self.days - today) / DAYS_PER_YEAR

    def payoffs(self, atoms: Floats, strike: Floats, sign: Floats, discounts: Discounts) -> Payoffs:
        """By option: ``sign`` is 1 for the right to pay the strike and -1 for the right to receive it."""
        owner = self._owner
        pv = sign[owner] * (times(self._value, atoms) - strike[owner] * times(self._annuity, atoms))
        amount = pv * np.exp(-discounts.log(self._years))
        return Payoffs(*self._times, self._first, owner, self._years, amount, self._paired)
