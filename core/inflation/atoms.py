"""Linked flows as multiples of atoms, which net across trades.

An atom is a discount factor times a ratio of forward index levels and, with two economies, ratios of the
foreign index and of the FX forward. Whatever no tick can move is in the multiple: fixings, spreads and the
model's convexity.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise, starmap
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints, sparse, times
from core.volatility.formulas import time_value

# An atom is a row of points: its pay day, and for each further source the point above the line and the one
# below it. Zero stands for none. An index's points are references, and the FX forward's are days.
DISCOUNT, INDEX, FOREIGN_INDEX, FX = range(4)
WIDTH = 7

_COLUMNS = ([0], [1, 2], [3, 4], [5, 6])


def column(source: int, power: int) -> int:
    return _COLUMNS[source][power < 0]


def merged(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's place among them."""
    order = np.lexsort(rows.T[rows.any(axis=0)]) if len(rows) else np.empty(0, np.int64)
    ordered = rows[order]
    new = np.ones(len(rows), bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    places = np.empty(len(rows), np.int64)
    places[order] = np.cumsum(new) - 1
    return ordered[new], places


class Exchanges(NamedTuple):
    """Options to give one multiple of an atom for another. ``atoms`` and ``amounts`` are (2, options).

    The first row is received. ``deviation`` is that of the log of their ratio at expiry, ``vega`` its rise
    with the model's vol, and ``sign`` is -1 for an option that is sold.
    """

    atoms: Ints
    amounts: Floats
    deviation: Floats
    vega: Floats
    sign: Floats

    @classmethod
    def joined(cls, parts: Sequence["Exchanges"]) -> "Exchanges":
        none = cls(np.empty((2, 0), np.int64), np.empty((2, 0)), np.empty(0), np.empty(0), np.empty(0))
        return cls(*(np.concatenate(each, axis=-1) for each in zip(none, *parts, strict=True)))

    def only(self, wanted: Bools) -> "Exchanges":
        atoms, *rest = self.atoms, self.amounts, self.deviation, self.vega, self.sign
        return Exchanges(atoms[:, wanted], *(each[..., wanted] for each in rest))

    def priced(self, values: Floats) -> tuple[Floats, Floats]:
        """What each is worth in each of its two atoms, (2, options), and its vega.

        By Margrabe's formula these are ``A N(d1)`` and ``-B N(d2)``. They sum to the value, and each is the
        derivative by its atom's log.
        """
        legs = self.amounts * values[self.atoms]
        greeks, exercised = time_value(legs[0], legs[1], self.deviation, 0.0), legs[0] > legs[1]
        deltas = np.array([greeks.by_forward + exercised, greeks.by_strike - exercised])
        return self.sign * legs * deltas, self.sign * self.vega * greeks.by_deviation


class Atoms:
    """``points`` holds each source's distinct points. Logs and gradients come source after source."""

    def __init__(self, rows: Ints) -> None:
        self.rows = rows
        self.points: list[Ints] = []
        entries, first = [], 0
        for columns in _COLUMNS:
            atom, side = np.nonzero(rows[:, columns])
            points, place = np.unique(rows[:, columns][atom, side], return_inverse=True)
            self.points.append(points)
            entries.append((1.0 - 2 * side, atom, first + place))
            first += len(points)
        self._spans = list(starmap(slice, pairwise(accumulate(map(len, self.points), initial=0))))
        powers, atoms, places = (np.concatenate(each) for each in zip(*entries, strict=True))
        self._powers = sparse(powers, atoms, places, (len(rows), first))
        self._turned = self._powers.T.tocsr()

    def values(self, logs: Sequence[Floats]) -> Floats:
        values: Floats = np.exp(self._powers @ np.concatenate(logs))
        return values

    def gradients(self, held: Floats) -> list[Floats]:
        """From the value that is held in each atom, the derivatives by each source's logs."""
        gradient = times(self._turned, held)
        return [gradient[span] for span in self._spans]


class Net(NamedTuple):
    """The sum of some trades. ``amounts`` is (3, atoms): their multiples in value, vega and cash."""

    rows: Ints
    amounts: Floats
    options: Exchanges

    @classmethod
    def summed(cls, nets: Sequence["Net"]) -> "Net":
        if len(nets) == 1:
            return nets[0]
        rows, places = merged(np.concatenate([net.rows for net in nets]))
        amounts = np.concatenate([net.amounts for net in nets], axis=1)
        own = np.split(places, np.cumsum([len(net.rows) for net in nets])[:-1])
        options = [
            net.options._replace(atoms=place[net.options.atoms]) for net, place in zip(nets, own, strict=True)
        ]
        summed = np.array([np.bincount(places, each, len(rows)) for each in amounts], float)
        return cls(rows, summed, Exchanges.joined(options))

    def held(self, values: Floats, cash: bool = False) -> tuple[Floats, float]:
        """The value in each atom, which sums to the PV, and the vega. ``cash`` leaves out spreads."""
        held, vega = self.amounts[2 * cash] * values, float(self.amounts[1] @ values)
        if len(self.options.sign):
            legs, vegas = self.options.priced(values)
            held += np.bincount(self.options.atoms.ravel(), legs.ravel(), len(held))
            vega += float(vegas.sum())
        return held, vega
