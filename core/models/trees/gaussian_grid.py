"""Bermudan rights under Hull-White and G2++, by backward induction from exercise to exercise.

With ``C`` the factors' covariance at an exercise and ``y`` their distance from their mean under its forward
measure, a bond there is its forward price times ``exp(-B y - B C B / 2)``. Values are held on a grid of
``w``, where ``y = L w`` and ``L L' = C``. The factors are normal over any step, so each Fourier mode of a
value has an exact expectation, and no time steps are needed. The curves enter only by the flows' values.
"""

import math

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.models.gaussian import decay
from core.models.trees.rights import Right
from core.models.trees.smoothing import Exercise
from core.special import normal_cdf

_REACH = 7.5  # deviations, past the furthest that a bond's own measure moves the mean
_MAX_LOADING = 4.0  # a bond whose logarithm has a greater deviation spans too many digits for the transform
# Values fade to zero at the grid's edge, which makes them periodic: the middle and width of that, in cells.
_FADE_AT, _FADE_OVER = 7.0, 1.4
# The least and most nodes on each side of zero, by the number of factors. Close exercises take more.
_HALF_NODES = {1: (64, 160), 2: (44, 80)}
_NODES_PER_STEP = 10.0  # on each side, for each time that a step's deviation goes into the whole one
_OWN_NOISE = 1e-9  # of each factor's variance; keeps two factors that move as one from being singular


class GridInduction:
    """``reversion`` is (factors,) and ``shocks`` their covariance in a year, for one or two factors."""

    def __init__(self, reversion: Floats, shocks: Floats, right: Right) -> None:
        times, bonds = np.append(0.0, right.exercises), right.bonds
        shocks = shocks + _OWN_NOISE * np.diag(shocks.diagonal())
        covariances = shocks * decay(np.add.outer(reversion, reversion), times[:, None, None])
        self._roots = [np.linalg.cholesky(each) if each.any() else each for each in covariances]
        self._reversion, self._spans, self._count = reversion, np.diff(times), len(bonds.pv)
        self._held = [np.flatnonzero(bonds.last >= number) for number in range(len(self._spans))]
        self._loadings = [
            root.T @ decay(reversion[:, None], np.maximum(bonds.years[flows] - time, 0))
            for time, root, flows in zip(times[1:], self._roots[1:], self._held, strict=True)
        ]
        furthest = max(np.linalg.norm(each, axis=0).max(initial=0) for each in self._loadings)
        grid = self._grid = _Grid(right.exercises, len(reversion), furthest)

        # Only the gains are kept: all that goes with them would take ten times the memory.
        self._gains: list[Floats] = []
        value = np.zeros(grid.fade.shape)
        for number in reversed(range(len(self._spans))):
            down, across = grid.bonds(self._loadings[number])
            self._gains.insert(0, (down * bonds.pv[self._held[number]]) @ across.T - value)
            value = self._step(number).back(value + Exercise(self._gains[0]).value)
        self.value = max(float(value[grid.middle]), 0.0)

    def by_pv(self) -> Floats:
        """The value's derivative by each flow's value today: the chance of taking it, in its own measure."""
        weights, by_pv = np.zeros(self._grid.fade.shape), np.zeros(self._count)
        weights[self._grid.middle] = 1.0
        for number, gain in enumerate(self._gains):
            weights = self._step(number).forward(weights)
            exercised, (down, across) = (
                Exercise(gain).pulled(weights),
                self._grid.bonds(self._loadings[number]),
            )
            by_pv[self._held[number]] += (down * (exercised @ across)).sum(axis=0)
            weights = weights - exercised
        return by_pv

    def _step(self, number: int) -> "_Step":
        """To that exercise."""
        return _Step(self._grid, self._reversion, self._spans[number], *self._roots[number : number + 2])


class _Grid:
    """Two axes, of which the second has one node under one factor. The first keeps half of its modes."""

    def __init__(self, times: Floats, factors: int, loading: float) -> None:
        if not loading <= _MAX_LOADING:
            raise InputError(
                f"the model gives a bond's logarithm a deviation of {loading:.3g} at an exercise, and the "
                f"limit is {_MAX_LOADING:g}; bound its volatility or its reversion"
            )
        # The count rests on dates alone, so that it does not jump as parameters move.
        closest = math.sqrt(float((times[1:] / np.diff(times)).max(initial=1.0)))
        half = int(np.clip(_NODES_PER_STEP * closest, *_HALF_NODES[factors]))
        spacing, cells = (_REACH + loading) / (half - _FADE_AT / 2), np.arange(-half, half + 1)
        fade = normal_cdf((half - _FADE_AT - np.abs(cells)) / _FADE_OVER)
        other = slice(None) if factors == 2 else slice(half, half + 1)
        modes = 2 * math.pi * cells / (len(cells) * spacing)
        self.nodes, self.modes = (cells * spacing, cells[other] * spacing), (modes[half:], modes[other])
        self.fade, self.middle = np.outer(fade, fade[other]), (half, half * (factors - 1))
        self.transforms = [
            np.exp(-1j * np.outer(own, nodes)) / len(nodes)
            for own, nodes in zip(self.modes, self.nodes, strict=True)
        ]
        self.transforms[0][1:] *= 2

    def bonds(self, loadings: Floats) -> tuple[Floats, Floats]:
        """``exp(-u w - u u / 2)`` along each axis, (nodes, bonds), for loadings ``u`` of (factors, bonds)."""
        first, second = loadings if len(loadings) == 2 else (loadings[0], 0 * loadings[0])
        return (
            np.exp(-first * (self.nodes[0][:, None] + first / 2)),
            np.exp(-second * (self.nodes[1][:, None] + second / 2)),
        )


class _Step:
    """Between two exercises ``w`` becomes ``A (w + u)`` plus noise of covariance ``I - A A'``.

    ``u`` is the loading of the bond that spans the step. ``A`` is triangular, so the axes are taken in turn.
    """

    def __init__(self, grid: _Grid, reversion: Floats, years: float, root: Floats, later: Floats) -> None:
        count, self._grid = len(reversion), grid
        loading, carry = np.zeros(2), np.eye(2)
        loading[:count] = root.T @ decay(reversion, years)
        if years:
            carry[:count, :count] = np.linalg.solve(later, np.exp(-reversion * years)[:, None] * root)
        noise, (first, second) = np.eye(2) - carry @ carry.T, grid.modes
        down, across = (nodes + shift for nodes, shift in zip(grid.nodes, loading, strict=True))
        spread = np.add.outer(noise[0, 0] * first**2, noise[1, 1] * second**2)
        self._damping = np.exp(-spread / 2 - noise[0, 1] * np.outer(first, second))
        self._down = np.exp(1j * carry[0, 0] * np.outer(down, first))
        self._shear = np.exp(1j * carry[1, 0] * np.outer(down, second))
        self._across = np.exp(1j * carry[1, 1] * np.outer(second, across))
        self._discount = np.outer(*grid.bonds(loading[:, None]))

    def back(self, values: Floats) -> Floats:
        """The discounted expectation at the earlier exercise."""
        first, second = self._grid.transforms
        modes = (first @ (values * self._grid.fade) @ second.T) * self._damping
        return np.asarray((((self._down @ modes) * self._shear) @ self._across).real * self._discount)

    def forward(self, weights: Floats) -> Floats:
        """The transpose of ``back``."""
        first, second = self._grid.transforms
        modes = self._down.T @ (((weights * self._discount) @ self._across.T) * self._shear)
        return np.asarray((first.T @ ((modes * self._damping) @ second)).real * self._grid.fade)
