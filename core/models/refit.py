"""How values on a fitted model move with the market, through its parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.errors import InputError
from core.models.basket import BasketReader
from core.models.calibration import Problem, WarmStart
from core.models.kind import Kind
from core.models.targets import Basket, Targets
from core.volatility.formulas import time_value
from core.volatility.surface import Surface, VolRisk, weight_matrix

_STEP, _PROBE = 1e-3, 1e-5  # in the fit's coordinates
_BUMP = 1e-5  # of a curve's coefficient
_MET = 1e-9  # errors under this are a fit that meets its basket, and leave nothing to the change of ``J``
_FLATTEST = 1e-9  # of the steepest direction; one that is flatter is rounding


class Refit:
    """At the fit's minimum ``J' e = 0``, for errors ``e`` with Jacobian ``J`` by the coordinates ``x``.

    So ``dx = -H^-1 d(J' e)``, with ``H`` the Hessian of half the squared error, and the change taken at
    the same ``x``. A parameter at a bound stays there. Along a valley that is flatter than a warm fit's
    pull, that pull stands for ``H``, as it does in the stream.
    """

    def __init__(self, kind: Kind, fit: WarmStart, surfaces: Sequence[Surface]) -> None:
        self._kind, self._reader = kind, BasketReader(kind.settings)
        self._surfaces = surfaces
        self._basket = self._reader.read(surfaces)
        problem = Problem(kind, self._basket)
        space = self._space = problem.space
        x = self._x = space.of(np.array(list(fit.parameters.values())))
        self._free = np.flatnonzero((x - _STEP > space.low) & (x + _STEP < space.high))
        self._errors = problem.errors(x)[0]
        self._exact = bool(np.abs(self._errors).max(initial=0.0) < _MET)
        self._slopes, hessian = self._derivatives(problem)
        steepness, directions = np.linalg.eigh(hessian)
        least = max(problem.pull(fit) ** 2, _FLATTEST * steepness.max(initial=0.0), 1e-300)
        self._response = -(directions / np.maximum(steepness, least)) @ directions.T

    def weights(self, value: Callable[[Floats], float], by_values: Floats | None) -> Floats:
        """The derivative by ``J' e`` of a function of the parameters, whose own slopes may be known."""
        if by_values is not None:
            value = by_values.dot
        at, steps = self._space.values, _STEP * np.eye(len(self._x))[self._free]
        slopes = np.array([value(at(self._x + each)) - value(at(self._x - each)) for each in steps])
        weights: Floats = slopes / (2 * _STEP) @ self._response
        return weights

    def by_curves(self, curves: CurveSet, weights: Floats) -> Floats:
        """For rows of ``weights``, the gradient by the curves' coefficients at the same vol quotes.

        Only the directions that the rows span are probed, so a few trades cost less than many parameters.
        """
        slopes = np.zeros((min(weights.shape), curves.layout.size))
        if not weights.any():
            return np.zeros((len(weights), curves.layout.size))
        directions = np.linalg.svd(weights, full_matrices=False)[2]
        points = np.tile(self._x, (len(directions), 1))
        points[:, self._free] += _PROBE * directions

        def pulls(basket: Basket) -> Floats:
            problem = Problem(self._kind, basket)
            if len(errors := problem.errors(self._x)[0]) != len(self._errors):
                raise InputError("an option of its basket has next to no time value")
            if self._exact:
                return np.asarray(directions @ (errors @ self._slopes))
            return np.array([problem.errors(each)[0] - errors for each in points]) @ errors / _PROBE

        base, read = pulls(self._basket), _rates_read(self._basket)
        for name in sorted({name for each in self._surfaces for name in each.plan.needs}):
            curve, first = curves[name], curves.layout.slices[name].start
            for column, bump in enumerate(_BUMP * np.eye(len(curve.coefficients))):
                moved = {**curves, name: replace(curve, coefficients=curve.coefficients + bump)}
                basket = self._reader.read([each.moved(curves, moved) for each in self._surfaces])
                if not (self._kind.keeps_curves and np.array_equal(_rates_read(basket), read)):
                    slopes[:, first + column] = pulls(basket) - base
        gradient: Floats = weights @ directions.T @ slopes / _BUMP
        return gradient

    def by_vols(self, weights: Floats) -> Iterator[tuple[Surface, VolRisk]]:
        """For rows of ``weights``, the risk to each surface that is fitted to."""
        first, weights = 0, weights @ self._slopes.T
        for targets in self._basket.targets:
            own = slice(first, first := first + len(targets.keys))
            if self._kind.settings.errors == "vol":
                by_price = -1 / targets.vegas
            else:  # a price also divides its row of the Jacobian
                by_price = -(1 + 2 * self._errors[own]) / targets.prices
            surface = next(each for each in self._surfaces if each.plan.name == targets.surface)
            yield surface, surface.risk(_by_cells(surface, targets, weights[:, own] * by_price), None)

    def _derivatives(self, problem: Problem) -> tuple[Floats, Floats]:
        """``J`` and ``H = J' J + e' e''``, by central differences along each axis and each pair of them."""
        x, errors, steps = self._x, self._errors, _STEP * np.eye(len(self._x))[self._free]
        slopes, bends = np.zeros((len(errors), len(steps))), np.zeros((len(steps), len(steps)))

        def probed(step: Floats) -> tuple[Floats, float]:
            up, down = problem.errors(x + step)[0], problem.errors(x - step)[0]
            return (up - down) / (2 * _STEP), float((up + down - 2 * errors) @ errors) / _STEP**2

        for row, step in enumerate(steps):
            slopes[:, row], bends[row, row] = probed(step)
            for other in range(0 if self._exact else row):
                both = probed(step + steps[other])[1]
                bends[row, other] = bends[other, row] = (both - bends[row, row] - bends[other, other]) / 2
        return slopes, slopes.T @ slopes + bends


def _rates_read(basket: Basket) -> Floats:
    """All of today's curves that its options' prices depend on."""
    targets, (years, logs) = basket
    last = max(float(each.flows.fixed.pay.max()) for each in targets)
    return np.concatenate(
        [logs[: np.searchsorted(years, last) + 1], *(each.flows.floating.growth for each in targets)]
    )


def _by_cells(surface: Surface, targets: Targets, amounts: Floats) -> Floats:
    """Of holding so much of each target; (rows, targets) to (rows, cells)."""
    under, run, item = surface.rates.underlyings, targets.runs.run, targets.runs.item
    rate, annuity, root_years = (each[item] for each in targets.forwards[:3])
    strike = targets.strikes[run]
    lookup = surface.lookup(surface.locate(under.expiry[item], under.length[item], strike), rate)
    vegas = (
        annuity * root_years * time_value(rate, strike, lookup.vols * root_years, lookup.shift).by_deviation
    )
    return np.asarray(
        (amounts[:, run] * vegas) @ weight_matrix(lookup.cells, lookup.weights, surface.cell_count)
    )
