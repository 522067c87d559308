"""Base and compound correlations, and deltas to the index, in the Gaussian copula."""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.tranches.copula import CopulaTable
from core.tranches.legs import Losses
from core.tranches.quoted import Footing, Quoted


class Tranches(NamedTuple):
    """Any tranches of one index. The legs are (tranches, nodes), with the coupon in ``premium``."""

    attach: Floats
    detach: Floats
    maturities: Ints
    protection: Floats
    premium: Floats

    def base_values(self, losses: Losses, table: Floats, strikes: Floats) -> tuple[Floats, Floats]:
        """Their two legs on the tranche from zero to each strike; (tranches, the table's coefficients)."""
        distinct, place = np.unique(strikes, return_inverse=True)
        expected = (table @ each.T for each in losses.payoffs(0 * distinct, distinct))
        protection, premium = (
            np.einsum("gnt,tn->tg", each[:, :, place], leg)
            for each, leg in zip(expected, self[3:], strict=True)
        )
        return protection, premium


class Correlations(NamedTuple):
    """By quoted tranche. NaN is where no correlation gives the quote, or, at 100%, where any does.

    ``base`` reprices each tranche in turn. ``compound`` is the lowest single one that does. ``loss_base``
    gives the base tranche the protection legs' sum at those (Hull's definition). ``deltas`` are to the index
    of the same maturity, for equal notionals. ``unmet`` holds the rows that lack a base correlation.
    """

    detach: Floats
    maturities: Ints
    base: Floats
    compound: Floats
    loss_base: Floats
    deltas: Floats
    unmet: list[int]

    def at(self, strikes: Floats, maturities: Ints) -> Floats:
        """Linear in the strike and in time, and flat outside the quotes. NaN towards an unmet quote."""
        ends = np.unique(self.maturities[self.detach < 1])
        if not len(ends):
            return np.full(len(strikes), np.nan)
        position, found = np.interp(maturities, ends, np.arange(len(ends))), np.zeros(len(strikes))
        for place, end in enumerate(ends.tolist()):
            own, share = (
                (self.maturities == end) & (self.detach < 1),
                np.maximum(1 - np.abs(position - place), 0),
            )
            found += np.where(share > 0, share * np.interp(strikes, self.detach[own], self.base[own]), 0)
        return np.where((strikes <= 0) | (strikes >= 1), 0.5, found)


def quoted_tranches(footing: Footing, quoted: Quoted) -> tuple[Tranches, Floats]:
    """And the value that each must have, as a share of the pool."""
    rows, weights = slice(len(footing.plan.quotes)), footing.weights
    legs = weights.protection[rows, 0], quoted.coupons[rows, None] * weights.annuity[rows, 0]
    attach, detach = footing.bands[:, rows]
    tranches = Tranches(attach, detach, footing.maturities[rows], *legs)
    return tranches, (quoted.targets * footing.left)[rows]


def implied_correlations(
    footing: Footing, quoted: Quoted, table: CopulaTable, chances: Floats
) -> Correlations:
    years = (footing.nodes - footing.today) / 365
    return correlations(*quoted_tranches(footing, quoted), footing.losses, table, years * (1 - chances))


def correlations(
    tranches: Tranches, targets: Floats, losses: Losses, table: CopulaTable, rise: Floats
) -> Correlations:
    """Tranches are in order of maturity and detachment. A delta is to a ``rise`` in default chances."""
    (low, low_premium), (high, high_premium) = (
        tranches.base_values(losses, table.law, each) for each in tranches[:2]
    )
    base, compound, loss_base = np.full((3, len(targets)), np.nan)
    solved: dict[
        tuple[int, float], tuple[float, float]
    ] = {}  # the base correlation, and the summed protection
    unmet = []
    for row, (attach, detach, end, target) in enumerate(
        zip(*(each.tolist() for each in (*tranches[:3], targets)), strict=True)
    ):
        below, above = low[row] - low_premium[row], high[row] - high_premium[row]
        compound[row] = table.root(above - below, target)
        last, summed = (
            (0.5, 0.0) if attach <= losses.pool.lost else solved.get((end, attach), (math.nan, math.nan))
        )
        summed += float(table.basis(compound[row]) @ (high[row] - low[row]))
        if detach < 1:
            base[row] = table.root(above, target + float(table.basis(np.array(last)) @ below))
            loss_base[row] = table.root(high[row], summed)
            solved.setdefault((end, detach), (base[row], summed))
            unmet += [row] * math.isnan(base[row])
    found = Correlations(tranches.detach, tranches.maturities, base, compound, loss_base, base, unmet)
    whole = tranches._replace(attach=0 * tranches.attach, detach=np.ones(len(targets)))
    own, index = (sensitivities(each, losses, table, rise, found) for each in (tranches, whole))
    return found._replace(
        deltas=own / index * losses.pool.factor / losses.payoffs(*tranches[:2]).notional[:, 0]
    )


def sensitivities(
    tranches: Tranches, losses: Losses, table: CopulaTable, rise: Floats, found: Correlations
) -> Floats:
    """Of each tranche's value to its buyer, as a share of the pool, with base correlations held still."""
    moved, total = table.by_chance * rise[:, None], np.zeros(len(tranches.attach))
    for sign, strikes in ((-1, tranches.attach), (1, tranches.detach)):
        protection, premium = tranches.base_values(losses, moved, strikes)
        total += sign * (table.basis(found.at(strikes, tranches.maturities)) * (protection - premium)).sum(
            axis=1
        )
    return total
