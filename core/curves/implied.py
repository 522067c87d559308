"""The rates that a group's curves imply for its quoted trades, and their derivatives."""

from typing import NamedTuple

from core.arrays import Floats, times
from core.curves.atom_map import AtomState
from core.curves.group import CurveGroup


class Implied(NamedTuple):
    """At the coefficients ``z``. ``owed`` is the negative of each quoted trade's annuity."""

    group: CurveGroup
    z: Floats
    state: AtomState
    rates: Floats
    owed: Floats

    @classmethod
    def at(cls, group: CurveGroup, z: Floats) -> "Implied":
        state, count = group.atoms.state(z), len(group.keys)
        legs = group.legs.dot(state.values)
        owed = legs[count:]
        return cls(group, z, state, legs[:count] / owed, owed)

    def gradient(self) -> Floats:
        """The derivative of each rate by ``z``: that of the trade struck there, over its annuity."""
        group, rate, count = self.group, self.rates[:, None], len(self.rates)
        if group.slopes is None:
            struck = group.atoms.gradient(group.legs[:count] - rate * group.legs[count:], self.state)
        else:
            slopes = times(group.slopes, self.state.values).reshape(2, count, -1)
            struck = slopes[0] - rate * slopes[1]
        struck /= self.owed[:, None]
        return struck

    def slope(self) -> Floats:
        """The same by the group's own parameters."""
        return self.group.by_parameters(self.gradient())
