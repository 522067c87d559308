"""Base and compound correlations, and deltas to the index, in the Gaussian copula."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.tranches.copula import CopulaTable, UniformCopula
from core.tranches.legs import Losses
from core.tranches.quoted import Footing, Quoted


class Tranches(NamedTuple):
    """Any tranches of one index. The legs are (tranches, nodes), with the coupon in ``premium``."""

    attach: Floats
    detach: Floats
    maturities: Ints
    protection: Floats
    premium: Floats


class BaseTranches:
    """From zero to each of some strikes, by row. ``payoffs`` holds the distinct ones' loss and notional."""

    def __init__(self, losses: Losses, strikes: Floats) -> None:
        distinct, self._place = np.unique(strikes, return_inverse=True)
        self.losses = losses
        self.payoffs: Floats = np.vstack(losses.payoffs(0 * distinct, distinct))
        self.uniform = UniformCopula(self.payoffs)

    def legs(self, table: Floats, weights: Floats) -> Floats:
        """From a table of the ``payoffs``, and weights (2 legs, rows, dates); (2, rows, coefficients)."""
        expected = table.T.reshape(2, -1, *table.shape[1::-1])[:, self._place]
        return np.asarray((weights[:, :, None] @ expected)[:, :, 0])

    def ends(self, table: Floats, tranches: Tranches) -> Floats:
        """Where the rows are these tranches' two ends; (2 legs, 2 ends, tranches, coefficients)."""
        return self.legs(table, np.tile(tranches[3:], (2, 1))).reshape(2, 2, len(tranches.attach), -1)


class BaseCorrelations(NamedTuple):
    """By quoted tranche: each reprices it, given those before. ``unmet`` holds the rows that lack one.

    NaN is where no correlation gives the quote, or, at 100%, where any does.
    """

    detach: Floats
    maturities: Ints
    base: Floats
    unmet: list[int]

    def at(self, strikes: Floats, maturities: Ints) -> Floats:
        """Linear in the strike and in time, and flat outside the quotes. NaN towards an unmet quote."""
        if not (ends := sorted(set(self.maturities[self.detach < 1].tolist()))):
            return np.full(len(strikes), np.nan)
        position, found = np.interp(maturities, ends, np.arange(len(ends))), np.zeros(len(strikes))
        for place, end in enumerate(ends):
            own, share = (
                (self.maturities == end) & (self.detach < 1),
                np.maximum(1 - np.abs(position - place), 0),
            )
            found += np.where(share > 0, share * np.interp(strikes, self.detach[own], self.base[own]), 0)
        return np.where((strikes <= 0) | (strikes >= 1), 0.5, found)


class Correlations(NamedTuple):
    """``compound`` is the lowest single correlation that reprices a quoted tranche. ``loss_base`` gives the
    base tranche the protection legs' sum at those (Hull's definition). ``deltas`` are to the index of the
    same maturity, for equal notionals. The rest is as in ``BaseCorrelations``.
    """

    detach: Floats
    maturities: Ints
    base: Floats
    unmet: list[int]
    compound: Floats
    loss_base: Floats
    deltas: Floats


def quoted_tranches(footing: Footing, quoted: Quoted) -> tuple[Tranches, Floats]:
    """And the value that each must have, as a share of the pool."""
    rows, weights = slice(len(footing.plan.quotes)), footing.weights
    legs = weights.protection[rows, 0], quoted.coupons[rows, None] * weights.annuity[rows, 0]
    attach, detach = footing.bands[:, rows]
    tranches = Tranches(attach, detach, footing.maturities[rows], *legs)
    return tranches, (quoted.targets * footing.left)[rows]


def base_correlations(
    tranches: Tranches, targets: Floats, bases: BaseTranches, table: CopulaTable
) -> BaseCorrelations:
    """Tranches are in order of maturity and detachment. The table is of the payoffs of their ``bases``."""
    below, above = np.subtract(*bases.ends(table.law, tranches))
    base, unmet = np.full(len(targets), np.nan), []
    solved: dict[tuple[int, float], float] = {}
    for row, (attach, detach, end, target) in enumerate(_rows(tranches, targets)):
        if detach < 1:
            last = 0.5 if attach <= bases.losses.pool.lost else solved.get((end, attach), math.nan)
            base[row] = found = table.root(above[row], target + table.at(below[row], last))
            solved.setdefault((end, detach), found)
            unmet += [row] * math.isnan(found)
    return BaseCorrelations(tranches.detach, tranches.maturities, base, unmet)


def correlations(
    tranches: Tranches, targets: Floats, losses: Losses, table: CopulaTable, rise: Floats
) -> Correlations:
    """A delta is to a ``rise`` in default chances, with the base correlations held still."""
    bases = BaseTranches(losses, np.append(*tranches[:2]))
    expected = table.of(bases.payoffs)
    found = base_correlations(tranches, targets, bases, expected)
    (low, high), (low_premium, high_premium) = bases.ends(expected.law, tranches)
    compound, loss_base = np.full((2, len(targets)), np.nan)
    solved: dict[tuple[int, float], float] = {}  # the summed protection
    for row, (attach, detach, end, target) in enumerate(_rows(tranches, targets)):
        compound[row] = table.root(high[row] - high_premium[row] - (low[row] - low_premium[row]), target)
        summed = 0.0 if attach <= losses.pool.lost else solved.get((end, attach), math.nan)
        summed += table.at(high[row] - low[row], compound[row])
        if detach < 1:
            loss_base[row] = table.root(high[row], summed)
            solved.setdefault((end, detach), summed)
    whole = tranches._replace(attach=0 * tranches.attach, detach=np.ones(len(targets)))
    own, index = (_sensitivities(each, losses, table, rise, found) for each in (tranches, whole))
    deltas = own / index * losses.pool.factor / losses.payoffs(*tranches[:2]).notional[:, 0]
    return Correlations(*found, compound, loss_base, deltas)


def _rows(tranches: Tranches, targets: Floats) -> Iterator[tuple[Any, ...]]:
    return zip(*(each.tolist() for each in (*tranches[:3], targets)), strict=True)


def _sensitivities(
    tranches: Tranches, losses: Losses, table: CopulaTable, rise: Floats, found: BaseCorrelations
) -> Floats:
    """Of each tranche's value to its buyer, as a share of the pool."""
    moved = tranches._replace(protection=tranches.protection * rise, premium=tranches.premium * rise)
    basis = table.basis(np.array([found.at(strikes, tranches.maturities) for strikes in tranches[:2]]))
    bases = BaseTranches(losses, np.append(*tranches[:2]))
    slopes = np.subtract(*bases.ends(table.by_chance @ bases.payoffs.T, moved))
    below, above = (basis * slopes).sum(axis=2)
    return np.asarray(above - below)
