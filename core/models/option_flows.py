"""Options on caplets' periods and forward swaps, as the plain arrays that every rates model prices."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import TABLE_DAYS
from core.instruments.atoms import AtomTable
from core.instruments.option_terms import OptionPosition
from core.instruments.underlyings import Underlyings
from core.models.discounts import Discounts
from core.models.payoffs import Payoffs

_TICKS_A_YEAR = 1024 * DAYS_PER_YEAR  # bonds that mature within one such tick are one bond
_ROUNDING = 1e-12


class Floating(NamedTuple):
    """Coupons that are not yet set. Each pays ``amount * (G - 1)`` at ``pay``.

    ``G`` is one plus the index's interest from ``start`` to ``end``, and ``growth`` today's forward of it.
    """

    owner: Ints
    start: Floats
    end: Floats
    pay: Floats
    amount: Floats
    growth: Floats


class Fixed(NamedTuple):
    """Each pays ``known - strike * weight`` at ``pay``. ``known`` is interest that is already set."""

    owner: Ints
    pay: Floats
    weight: Floats
    known: Floats


class OptionFlows(NamedTuple):
    """At ``expiry``, each option may take ``sign`` times its flows: 1 is a caplet or a payer swaption.

    Times are ACT/365F years from today, and flows are sorted by their option, ``owner``, and by ``pay``.
    Each of ``caplets`` has one fixed flow and at most one floating one. On a ``compounded`` index, a caplet's
    ``expiry`` is its period's start, and its rate goes on moving for ``tail`` years more. A market vol's
    variance is ``vol ** 2 * vol_years``.
    """

    expiry: Floats
    tail: Floats
    vol_years: Floats
    strike: Floats
    sign: Floats
    floating: Floating
    fixed: Fixed
    caplets: bool
    compounded: bool

    @property
    def lags(self) -> Floats:
        """The years from each compounded caplet's end to its payment, and zero for other options.

        A lag only discounts for longer. So a model moves the flows as if they were paid that much earlier.
        """
        if not self.tail.any():
            return np.zeros(len(self.tail))
        return np.where(self.tail > 0, np.maximum(self.fixed.pay - self.expiry - self.tail, 0), 0.0)

    def legs(self, discounts: Discounts) -> tuple[Floats, Floats]:
        """Today's value of each option's floating side, and of a unit of its fixed rate."""
        floating, fixed, count = self.floating, self.fixed, len(self.expiry)
        interest = floating.amount * (floating.growth - 1) * np.exp(discounts.log(floating.pay))
        factors = np.exp(discounts.log(fixed.pay))
        known, annuity = (
            np.bincount(fixed.owner, each * factors, count) for each in (fixed.known, fixed.weight)
        )
        return np.bincount(floating.owner, interest, count) + np.asarray(known, float), np.asarray(
            annuity, float
        )

    def payoffs(self, discounts: Discounts) -> Payoffs:
        """As bonds, under a basis that is deterministic.

        A coupon's growth then moves as the discount curve's bond of ``start + pay - end`` does, and its
        value today stays that of both curves.
        """
        floating, fixed, count = self.floating, self.fixed, len(self.expiry)
        owner = np.concatenate([floating.owner, floating.owner, fixed.owner])
        begins = np.maximum(floating.start + floating.pay - floating.end, self.expiry[floating.owner])
        carried = np.exp(discounts.log(floating.pay) - discounts.log(begins))
        years = np.concatenate([begins, floating.pay, fixed.pay])
        amounts = self.sign[owner] * np.concatenate(
            [
                floating.amount * floating.growth * carried,
                -floating.amount,
                fixed.known - self.strike[fixed.owner] * fixed.weight,
            ]
        )
        if (lags := self.lags).any():
            paid, years = years, np.maximum(years - lags[owner], self.expiry[owner])
            amounts *= np.exp(discounts.log(paid) - discounts.log(years))
        if self.caplets:
            bond, holder = 2 * owner + (np.arange(len(owner)) >= len(begins)), np.arange(count).repeat(2)
            maturity = self.expiry.repeat(2)
            maturity[bond] = years
        else:
            ticks = (owner << 32) + np.round(years * _TICKS_A_YEAR).astype(np.int64)
            _, first, bond = np.unique(ticks, return_index=True, return_inverse=True)
            holder, maturity = owner[first], years[first]
        return Payoffs(
            self.expiry,
            self.tail,
            np.searchsorted(holder, np.arange(count)),
            holder,
            maturity,
            np.asarray(np.bincount(bond, amounts, len(holder)), float),
            self.caplets,
        )


class FlowLayout:
    """The part of ``OptionFlows`` that no quote moves.

    ``days`` are those on which they read the discount curve, and ``atoms`` the floating coupons'.
    """

    def __init__(
        self, table: AtomTable, under: Underlyings, rows: Ints, like: OptionPosition, today: int
    ) -> None:
        """One option for each of ``rows``. All are of the product and the index of ``like``."""

        def years(days: Ints) -> Floats:
            return (days - today) / DAYS_PER_YEAR

        value, annuity = under.flows.value[rows].tocoo(), under.flows.annuity[rows].tocoo()
        order = np.lexsort((table.pay[value.col], value.row))
        order = order[table.end[value.col[order]] > 0]
        self.atoms, owner = value.col[order], value.row[order].astype(np.int64)
        start, end, pay = (each[self.atoms] for each in (table.start, table.end, table.pay))
        amount = value.data[order]
        self._floating = Floating(owner, years(start), years(end), years(pay), amount, np.empty(0))

        # A coupon's two atoms cancel here, and leave what is already set.
        option, atom = np.append(value.row, annuity.row).astype(np.int64), np.append(value.col, annuity.col)
        merged, flow = np.unique(option * TABLE_DAYS + table.pay[atom], return_inverse=True)
        known = np.bincount(flow[: len(value.data)], value.data, len(merged)).astype(float)
        weight = np.bincount(flow[len(value.data) :], annuity.data, len(merged)).astype(float)
        kept = (weight != 0) | (np.abs(known) > _ROUNDING * np.abs(value.data).max(initial=0.0))
        holder, paid = np.divmod(merged[kept], TABLE_DAYS)
        self._fixed = Fixed(holder, years(paid), weight[kept], known[kept])

        self._caplets, self._compounded = like.product == "caps", like.index.overnight
        expiry, tail = np.maximum(under.expiry[rows], today), np.zeros(len(rows), np.int64)
        if self._caplets and self._compounded:
            # The rate moves only while it accrues. A payment lag just discounts it for longer.
            expiry = np.maximum(under.start[rows], today)
            tail = np.maximum(under.end[rows] - expiry, 0) * (under.years[rows] > 0)
        self._times = years(expiry), tail / DAYS_PER_YEAR, under.years[rows]
        days = np.concatenate([start, end, pay, start + pay - end, paid, expiry])
        self.days: Ints = np.unique(np.maximum(days, today))

    def flows(self, atoms: Floats, strike: Floats, sign: Floats, discounts: Discounts) -> OptionFlows:
        """``strike`` and ``sign`` are by option."""
        growth = atoms[self.atoms] * np.exp(-discounts.log(self._floating.pay))
        floating = self._floating._replace(growth=growth)
        return OptionFlows(*self._times, strike, sign, floating, self._fixed, self._caplets, self._compounded)
