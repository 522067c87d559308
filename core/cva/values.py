"""A netting set's value along paths, and the adjoint that carries risk back to its atoms."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.cva.grid import Grid
from core.cva.netted import NettedFlows
from core.cva.paths import RatePaths
from core.cva.skeleton import Skeleton
from core.dates.daycount import DAYS_PER_YEAR
from core.errors import InputError
from core.models.multi_curve.hjm import Claims, Hjm

_DAILY = 7  # days; an overnight period that is no longer is a day of an average
_WORST_MISS = 1e-5


class _Parcel(NamedTuple):
    """Some atoms as they stood at one step. ``claims`` are they and their bonds.

    ``paths`` is (the skeleton's claims, paths).
    """

    atoms: Ints
    claims: Ints
    skeleton: Skeleton
    paths: Floats


class _Part(NamedTuple):
    """What a parcel gives to a value: the atoms ``moving``, and ``shares`` of the bonds of those ``due``."""

    parcel: _Parcel
    moving: Ints
    due: Ints
    shares: Floats


class SetValues:
    """All values are discounted to today along the path.

    Each atom is a claim. Once a coupon's rate is set, at the step nearest to its start, its discounted
    interest stays as it then was, and its unit of principal goes on as a bond. A compounded overnight
    coupon earns the numeraire from its start, so all of it stays. Either way its mean is exact.
    """

    def __init__(self, model: Hjm, flows: NettedFlows, grid: Grid, rates: RatePaths) -> None:
        self._model, self._flows, self._rates = model, flows, rates
        days = (flows.pay, flows.start, flows.end)
        floating = flows.power != 0
        pay, start, end = ((each - flows.today) / DAYS_PER_YEAR for each in days)
        self._claims = Claims(pay, start * floating, end * floating, flows.tenor, flows.power)
        self._still = model.still_share(self._claims)
        self._principal = floating & ~((flows.tenor == 0) & (flows.end - flows.start > _DAILY))
        between = (grid.steps[1:] + grid.steps[:-1]) / 2
        self._set_at = np.where(floating, np.searchsorted(between, flows.start), len(grid.steps))
        self._bonds = flows.amounts * flows.values[flows.bond]
        self._moving = flows.amounts * flows.values - self._still * self._bonds
        self._set: list[_Parcel] = []
        self._parts: list[_Part] = []
        self._by_moving, self._by_bonds = np.zeros((2, len(pay)))

    def set_rates(self, step: int) -> None:
        """Call at each step, before ``value``."""
        if len(atoms := np.flatnonzero(self._set_at == step)):
            self._set.append(self._parcel(atoms))

    def value(self, step: int, day: int) -> Floats:
        """Of what is paid after ``day``, on each path."""
        flows, unpaid, unset = self._flows, self._flows.pay > day, self._set_at > step
        live, due = np.flatnonzero(unpaid & unset), np.flatnonzero(unpaid)
        self._parts = [
            _Part(self._parcel(live), live, due, np.where(unset, self._still, self._principal)[due])
        ]
        self._set = [each for each in self._set if unpaid[each.atoms].any()]
        for parcel in self._set:
            due = parcel.atoms[unpaid[parcel.atoms]]
            self._parts.append(_Part(parcel, due, due, self._still[due] - self._principal[due]))
        values = []
        for parcel, moving, due, shares in self._parts:
            weights = np.bincount(flows.bond[due], shares * self._bonds[due], len(unpaid)).astype(float)
            weights[moving] += self._moving[moving]
            values.append(parcel.skeleton.gathered(weights[parcel.claims]) @ parcel.paths)
        return np.asarray(sum(values))

    @property
    def numeraire(self) -> Floats:
        """Each path's discount factor over today's, at the last ``value``."""
        return np.asarray(self._parts[0].parcel.paths[0])

    def pull_back(self, weights: Floats) -> None:
        """Add the derivatives of ``weights @ value``, for the last value, to ``gradient``."""
        for parcel, moving, due, shares in self._parts:
            slopes = np.zeros(len(self._bonds))
            slopes[parcel.claims] = parcel.skeleton.scattered(parcel.paths @ weights)
            self._by_moving[moving] += slopes[moving]
            self._by_bonds[due] += shares * slopes[self._flows.bond[due]]

    @property
    def gradient(self) -> Floats:
        """By the curves' coefficients."""
        flows = self._flows
        by_bonds = flows.amounts * (self._by_bonds - self._still * self._by_moving)
        by_values = flows.amounts * self._by_moving + np.bincount(flows.bond, by_bonds, len(by_bonds))
        return np.asarray(flows.slopes.T @ by_values)

    def _parcel(self, atoms: Ints) -> _Parcel:
        model, years, chosen = self._model, self._rates.years, np.zeros(len(self._bonds), bool)
        chosen[atoms] = chosen[self._flows.bond[atoms]] = True
        claims = np.flatnonzero(chosen)
        loadings = model.loadings(self._claims.only(claims), years)
        skeleton = Skeleton(loadings, model.spread(np.array([years]))[:, :, 0])
        if not skeleton.miss < _WORST_MISS:
            raise InputError(
                f"its model's bonds move too far to be simulated for {years:.0f} years; "
                "bound its volatilities lower or its reversions higher"
            )
        return _Parcel(atoms, claims, skeleton, self._rates.discounted(skeleton.loadings))
