"""The chance that a random variable is above zero, from its moment generating function ``M``.

``P(L > 0)`` is the integral of ``M(s) / (2 pi i s)`` up a line to the right of the pole at zero; to the left
of it, the integral is one less. Along a straight line the integrand of a jump process or a squared normal
dies only as a power. The contour here starts near the saddle point and bends, as a hyperbola, to the side on
which it dies exponentially. Some tens of nodes then serve any expiry and strike.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Floats, Ints

Complexes: TypeAlias = NDArray[np.complex128]
Points: TypeAlias = Floats | Complexes

# Past pi / 4 from the vertical a normal's integrand grows, so half of that leaves most room on both sides.
_BEND = math.tan(math.pi / 8)
# The trapezoid rule's relative error is then about exp(-2 pi (pi / 8) / step), or 3e-9.
_STEP = 0.125
_BLOCKS = (0, 24, 32, 44, 60, 84, 120, 156)
_FINENESS = (1, 3, 10, 40)
# Between the integral on all nodes and on every other, as a share of its size. The error is about its square.
_LARGEST_GAP = 2e-4
_DEAD = 1e-9  # of the integrand at the start
_TRIED = 2.0 ** np.arange(-0.5, 5)  # distances of the start from the pole, times the deviation
_NEGLIGIBLE = 1e-25
_NEAREST_THE_EDGE = 0.85  # share of the way from the pole to where ``M`` ends


class Variables(NamedTuple):
    """Several random variables; each array has an entry for each.

    ``cumulant(s, rows)`` is ``log M`` up to a constant, for those ``rows``; ``s`` is (rows, points).
    On the real line it is finite from ``low`` to ``high``, and the caller's poles lie from ``left`` to
    ``right``. ``drift`` is the variable's value when no shock comes. ``mean`` and ``deviation`` may be rough.
    """

    cumulant: Callable[[Points, Ints], Points]
    low: Floats
    left: Floats
    right: Floats
    high: Floats
    mean: Floats
    deviation: Floats
    drift: Floats

    @property
    def side(self) -> Floats:
        """1 where the contour passes right of the poles, else -1. It gives the smaller of the two chances."""
        return np.where(self.mean < 0, 1.0, -1.0)


class Nodes(NamedTuple):
    """A stretch of the contours of ``rows``. The other arrays are (rows, nodes).

    The integral of ``f(s) / (2 pi i)`` is the sum over all stretches of ``Im(f(points) weights)``.
    """

    rows: Ints
    points: Complexes
    weights: Complexes
    cumulants: Points


class _Shapes(NamedTuple):
    """Of the contours of ``rows``, as columns. ``height`` is the cumulant at the start."""

    rows: Ints
    pole: Floats
    start: Floats
    width: Floats
    height: Floats

    def only(self, chosen: Bools) -> "_Shapes":
        return _Shapes(self.rows[chosen], *(each[chosen] for each in self[1:]))


def contour(variables: Variables, rows: Ints) -> Iterator[Nodes]:
    """``s = start + width (i sinh t + bend (cosh t - 1))`` in even steps of ``t``, until each integrand dies.

    Every integral is checked against that on half of its nodes. Many small jumps act as a drift, and can make
    the integrand swell before it dies; it is then taken again with less bend and more nodes. If that never
    settles, its weights are NaN. Rows whose chance is too small to matter get no nodes.
    """
    shapes = _shapes(variables, rows)
    for fineness in _FINENESS:
        with np.errstate(over="ignore", invalid="ignore"):
            stretches, settled = _traced(variables, shapes, fineness)
        for nodes in stretches:
            if (kept := settled[nodes.rows]).all():
                yield nodes
            elif kept.any():
                yield Nodes._make(each[kept] for each in nodes)
        if not len((shapes := shapes.only(~settled[shapes.rows])).rows):
            return
    points = shapes.start.astype(np.complex128)
    yield Nodes(shapes.rows, points, np.full_like(points, complex(np.nan, np.nan)), shapes.height)


def complex_log(points: Points) -> Points:
    """NumPy's own takes several times as long."""
    if not np.iscomplexobj(points):
        return np.log(points)
    real, imaginary, logs = points.real.copy(), points.imag.copy(), np.empty(points.shape, complex)
    logs.real, logs.imag = 0.5 * np.log(real * real + imaginary * imaginary), np.arctan2(imaginary, real)
    return logs


def _shapes(variables: Variables, rows: Ints) -> _Shapes:
    """The start is where the integrand is least on the real line, and the width how far it keeps its size."""
    cumulant, low, left, right, high, _, deviation, _ = variables
    side = variables.side
    pole, room = np.where(side > 0, right, left), np.where(side > 0, high - right, left - low)
    side, pole, room, deviation = (each[rows, None] for each in (side, pole, room, deviation))
    tried = 1 / np.hypot(deviation / _TRIED, 1 / (_NEAREST_THE_EDGE * room))
    heights = cumulant(np.hstack([pole, pole + side * tried]), rows).real
    best = np.argmin(heights[:, 1:] - np.log(tried), axis=1)[:, None]
    distance, height = np.take_along_axis(tried, best, 1), np.take_along_axis(heights, best + 1, 1)
    start, clear = pole + side * distance, np.minimum(distance, room - distance)
    probe = 0.25 * clear
    spread = np.sqrt(2 * np.maximum(height - cumulant(start + 1j * probe, rows).real, 0)) / probe
    shapes = _Shapes(rows, pole, start, 1 / np.hypot(1 / (1.5 * clear), spread / 2), height)
    return shapes.only(~(height[:, 0] - heights[:, 0] < math.log(_NEGLIGIBLE)))  # by Chernoff's bound


def _traced(variables: Variables, shapes: _Shapes, fineness: int) -> tuple[list[Nodes], Bools]:
    """The stretches, and for each variable whether its integral has settled."""
    step, count = _STEP / fineness, len(variables.mean)
    stretches, gap, ended = [], np.zeros(count), np.zeros(count, bool)
    for first, last in pairwise(_BLOCKS):
        rows, pole, start, width, height = shapes
        if not len(rows):
            break
        places = np.arange(first * fineness, last * fineness)
        sinh, cosh = np.sinh(step * places), np.cosh(step * places)
        bend = np.copysign(_BEND / fineness, -variables.drift[rows, None])
        points = start + width * (1j * sinh + bend * (cosh - 1))
        weights = width * (1j * cosh + bend * sinh) * (np.where(places, 1, 0.5) * step / math.pi)
        cumulants = variables.cumulant(points, rows)
        stretches.append(Nodes(rows, points, weights, cumulants))
        terms = (np.exp(cumulants - height) * weights / (points - pole)).imag
        gap[rows] += terms @ (-1.0) ** places * np.abs((start - pole) / width)[:, 0]
        ended[rows] = (cumulants[:, -1:].real - height < math.log(_DEAD))[:, 0]
        shapes = shapes.only(~ended[rows])
    return stretches, ended & (np.abs(gap) < _LARGEST_GAP)
