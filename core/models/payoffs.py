"""Every option that a short-rate model prices is the right to a set of zero-coupon bonds."""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints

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

    def certain(self, pv: Floats) -> Bools:
        """Which options have expired, or have all their flows on one side. ``pv`` is each flow's."""
        return np.asarray((self.expiry + self.tail == 0) | (self.total(np.abs(pv)) == np.abs(self.total(pv))))

    def settled(self, pv: Floats, values: Floats) -> Floats:
        """``values``, but for options whose outcome is certain."""
        return np.where(self.certain(pv), np.maximum(self.total(pv), 0), values)
