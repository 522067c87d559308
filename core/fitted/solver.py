"""Fits a family of curves to quotes by least squares, and gives the derivatives of the result."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats
from core.curves.rows import Levels
from core.dates.daycount import DAYS_PER_YEAR
from core.errors import Failure, InputError
from core.fitted.curve import FittedCurve
from core.fitted.exponential import Exponential
from core.fitted.form import CurveForm
from core.fitted.settings import FitSettings
from core.fitted.targets import Measured, Targets
from core.least_squares import bounded_step

_WILDEST_FORWARD = 2.0  # a year; beyond it lies a broken quote and not a market
_STEPS = 200
_TRIALS = 25
# In log discount factor. Newton's error after such a step is far smaller still.
_LAST_STEP = 1e-10
# The search over decays starts from a curve about this near to the best of its own decays.
_ROUGH_STEP = 1e-2
_ROUNDING = 1e-14  # of one error
_LEAST_CURVATURE = 1e-15  # beside a unit diagonal; less is rounding


class _Point(NamedTuple):
    """``struck`` holds the ratios' derivatives by the log atoms, and ``by_parameters`` those of ``logs``."""

    x: Floats
    cost: float
    errors: Floats
    measured: Measured
    ratios: Floats
    below: Floats
    struck: Floats
    atoms: Floats
    logs: Floats
    by_parameters: Floats


class Fitter:
    """All that stays the same from tick to tick. Raises ``InputError`` on too few quotes."""

    def __init__(self, settings: FitSettings, targets: Targets) -> None:
        self.settings, self.targets = settings, targets
        self.form = _form(settings, (targets.last_days - targets.today) / DAYS_PER_YEAR)
        if (count := len(np.unique(targets.last_days))) < self.form.fewest_quotes:
            raise InputError(
                f"{settings.method} needs quotes of {self.form.fewest_quotes} maturities, and has {count}"
            )
        self.years = (targets.days - targets.today) / DAYS_PER_YEAR
        self.basis = self.form.basis(self.years)

    def fit(
        self, quotes: Floats, live: Levels | None = None, last: FittedCurve | None = None
    ) -> FittedCurve | Failure:
        """To start from the ``last`` curve only saves steps. Decays are searched from a flat one every time,
        so that which of their valleys is taken depends on nothing but the quotes.
        """
        with np.errstate(all="ignore"):  # a trial step may overflow; it is then refused by its cost
            problem = _Problem(self, quotes, live or Levels.of({}, ()))
            if last and last.form is self.form and not problem.searches:
                with suppress(np.linalg.LinAlgError):
                    if isinstance(found := problem.solve(last.parameters), FittedCurve):
                        return found
            try:
                return problem.solve(None)
            except np.linalg.LinAlgError:
                return Failure("its quotes do not determine it; give it more of them, or fewer parameters")


def _form(settings: FitSettings, maturities: Floats) -> CurveForm:
    if settings.method in ("nelson_siegel", "svensson"):
        return Exponential(2 if settings.method == "svensson" else 1, maturities, settings.decays)
    from core.fitted.splines import DiscountSpline, SmoothingSpline  # scipy.interpolate is slow to import

    if settings.method == "b_spline":
        return DiscountSpline(maturities, settings.knots, settings.anchored is not False)
    return SmoothingSpline(maturities, settings.knots, settings.alpha)


class _Problem:
    def __init__(self, fitter: Fitter, quotes: Floats, live: Levels) -> None:
        self.fitter, self.form, self.targets = fitter, fitter.form, fitter.targets
        self.quotes, self.live = quotes, live
        ratios, self.bumps = self.targets.ratios(quotes)
        self.wanted = self.targets.measure(ratios, fitter.settings.errors)
        self.rates = self._yields(ratios, self.wanted)
        self.searches = isinstance(self.form, Exponential) and bool((self.form.low < self.form.high).all())
        self._live_logs = self.targets.live @ live.coefficients
        self._stiffness = self.form.penalty.T @ self.form.penalty

    def solve(self, start: Floats | None) -> FittedCurve | Failure:
        form, targets = self.form, self.targets
        if len(lost := np.flatnonzero(~np.isfinite(self.rates))):
            return Failure(f"{targets.keys[lost[0]]} at {self.quotes[lost[0]]:.10g} has no yield")
        point: _Point | None = self._point(
            form.flat(float(np.median(self.rates))) if start is None else start
        )
        if point and isinstance(form, Exponential) and self.searches:
            held = np.arange(form.size) >= form.betas
            point = self._descend(point, held, _ROUGH_STEP)
            point = point and self._point(self._searched(form, point))
        if (point := point and self._descend(point, form.low >= form.high, _LAST_STEP)) is None:
            return Failure(f"the fit does not converge; check {self._oddest()}")
        forwards = -np.diff(point.logs) / np.diff(self.fitter.years)
        if abs(wildest := forwards[np.abs(forwards).argmax()] if len(forwards) else 0.0) > _WILDEST_FORWARD:
            return Failure(f"its quotes imply a forward rate of {wildest:.0%}; check {self._oddest()}")
        return self._finish(point)

    def _yields(self, ratios: Floats, measured: Measured) -> Floats:
        return (
            measured if self.fitter.settings.errors == "yield" else self.targets.measure(ratios, "yield")
        ).value

    def _oddest(self) -> str:
        odd = int(np.abs(self.rates - np.median(self.rates)).argmax())
        return f"{self.targets.keys[odd]} at {self.quotes[odd]:.10g}"

    def _point(self, x: Floats) -> _Point:
        targets = self.targets
        logs, by_parameters = self.form.logs(x, self.fitter.basis)
        atoms = np.exp(targets.own @ logs + self._live_logs)
        below = targets.below @ atoms
        ratios = targets.above @ atoms / below
        measured = targets.measure(ratios, self.fitter.settings.errors)
        errors, rough = measured.value - self.wanted.value, self.form.penalty @ x
        struck = (targets.above - ratios[:, None] * targets.below) * atoms / below[:, None]
        cost = float(errors @ errors + rough @ rough)
        return _Point(x, cost, errors, measured, ratios, below, struck, atoms, logs, by_parameters)

    def _searched(self, form: Exponential, point: _Point) -> Floats:
        """Near a fair fit the errors are all but linear in the log discount factors."""
        by_logs = (point.measured.slope[:, None] * point.struck) @ self.targets.own
        return form.search(self.fitter.years, by_logs, by_logs @ point.logs - point.errors)

    def _derivatives(self, point: _Point, moves: Floats) -> tuple[Floats, Floats]:
        """The errors' slopes, and what their curvature adds to the Hessian of half the cost.

        ``moves`` holds the log atoms' derivatives: by the parameters, and then by anything linear. A ratio
        ``r = A / B`` has ``r' = (A' - r B') / B`` and ``r'' = (A'' - r B'' - r' B'^T - B' r'^T) / B``.
        """
        size, by_ratio = self.form.size, point.errors * point.measured.slope
        slopes, weights = point.struck @ moves, by_ratio @ point.struck
        cross = (slopes.T * by_ratio / point.below) @ (self.targets.below * point.atoms) @ moves
        bends = (moves.T * weights) @ moves - cross - cross.T
        bends += (slopes.T * point.errors * point.measured.bend) @ slopes
        bends[:size, :size] += self.form.curvature(point.x, self.fitter.basis, weights @ self.targets.own)
        return point.measured.slope[:, None] * slopes, bends

    def _descend(self, point: _Point, held: Bools, last_step: float) -> _Point | None:
        """Newton's method, with Marquardt's damping wherever a full step would not gain."""
        form, damping = self.form, 0.0
        for _ in range(_STEPS):
            if not np.isfinite(point.cost):
                return None
            slopes, bends = self._derivatives(point, self.targets.own @ point.by_parameters)
            plain = slopes.T @ slopes + self._stiffness
            gradient = slopes.T @ point.errors + form.penalty.T @ (form.penalty @ point.x)
            free = (
                ~held & ~((point.x <= form.low) & (gradient > 0)) & ~((point.x >= form.high) & (gradient < 0))
            )
            scale, cells = np.sqrt(plain.diagonal()[free]), np.ix_(free, free)
            if not scale.all():
                raise np.linalg.LinAlgError
            hessian = (plain + bends)[cells] / np.outer(scale, scale)
            if np.linalg.eigvalsh(hessian)[0] < _LEAST_CURVATURE:
                hessian = plain[cells] / np.outer(scale, scale)
            room = [(bound - point.x)[free] * scale for bound in (form.low, form.high)]
            for _ in range(_TRIALS):
                step = np.zeros(form.size)
                damped = hessian + (damping + _LEAST_CURVATURE) * np.eye(len(scale))
                step[free] = bounded_step(damped, gradient[free] / scale, *room) / scale
                trial = self._point(np.clip(point.x + step, form.low, form.high))
                if trial.cost <= point.cost + _ROUNDING * (point.cost**0.5 + _ROUNDING):
                    break
                damping = max(10 * damping, 1e-12)
            else:
                return None
            if np.abs(trial.logs - point.logs).max() <= last_step:
                return trial
            point, damping = trial, damping / 10 if damping > 1e-12 else 0.0
        return None

    def _finish(self, point: _Point) -> FittedCurve:
        """The minimum's derivatives, by the implicit function theorem. A parameter at a bound stays there."""
        form, targets = self.form, self.targets
        slopes, bends = self._derivatives(point, np.hstack([targets.own @ point.by_parameters, targets.live]))
        hessian = (slopes.T @ slopes + bends)[: form.size]
        hessian[:, : form.size] += self._stiffness
        free = np.flatnonzero((point.x > form.low) & (point.x < form.high))
        own = hessian[np.ix_(free, free)]
        scale = np.sqrt(np.abs(own.diagonal()))
        if np.linalg.eigvalsh(own / np.outer(scale, scale))[0] < _LEAST_CURVATURE:
            raise np.linalg.LinAlgError
        pulls = np.hstack([slopes.T[: form.size] * self.wanted.slope * self.bumps, -hessian[:, form.size :]])
        response = np.zeros(pulls.shape)
        response[free] = np.linalg.solve(own, pulls[free])
        errors = self._yields(point.ratios, point.measured) - self.rates
        by_quotes, by_live = np.hsplit(response, [len(errors)])
        unit_risk = targets.hedge_values(point.below) * self.bumps
        return FittedCurve(
            form,
            targets,
            point.x,
            self.quotes,
            self.live,
            point.ratios,
            errors,
            by_quotes,
            by_live,
            self.bumps,
            unit_risk,
        )
