"""A CIR intensity with masses at risky dates (Gehmlich and Schmidt, proposition 1 and example 4).

``dx = reversion (level - x) dt + volatility sqrt(x) dW``. A name that lives to the risky date ``u_i``
survives it with the chance ``exp(-constant_i - loading_i x(u_i))``. The paper's example has slips in its
signs and exponents, so the formulas here are derived from the Riccati equations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.dates.days import to_date
from core.default_models.comparison import Comparison, Report
from core.errors import InputError
from core.least_squares import minimise
from core.market.default_terms import AffineSettings

_BOUNDS = {"start": (1e-6, 10.0), "level": (1e-6, 10.0), "reversion": (1e-3, 10.0)}
_FIRST_REVERSION = 0.3
_ITERATIONS = 40
_BUMP = 1e-5  # of a logarithm
_MET = 1e-11  # of a mass, relative
_LEAST_MASS = 1e-12
_HIGHEST_LOADING = 1e12
_ROUNDING = 1e-15  # of a difference of two log survivals


@dataclass(frozen=True, kw_only=True)
class AffineJumps:
    """``dates`` are in years from today, in order. ``constants`` and ``loadings`` are by date."""

    start: float
    level: float
    reversion: float
    volatility: float
    dates: Floats
    constants: Floats
    loadings: Floats

    def exponent(self, years: Floats, last: Floats) -> Floats:
        """``-log E exp(-int_0^T x - masses before T - last x(T))``, for each horizon ``T``.

        It is ``A + B start``. Going back from ``T``, ``B`` begins at ``last``, and at each risky date ``A``
        gains its constant and ``B`` its loading.
        """
        a, b, reached = np.zeros(len(years)), last, years
        for date, constant, loading in zip(
            self.dates[::-1], self.constants[::-1], self.loadings[::-1], strict=True
        ):
            gained, b = self._back(np.maximum(reached - date, 0), b)
            passed, reached = years > date, np.minimum(reached, date)
            a, b = a + gained + passed * constant, b + passed * loading
        gained, b = self._back(reached, b)
        return a + gained + b * self.start

    def defaults(self, years: Floats) -> Floats:
        """By each horizon, a risky date on it included."""
        on = years[:, None] == self.dates
        return np.asarray(-np.expm1(-self.exponent(years, on @ self.loadings) - on @ self.constants))

    def chances(self) -> tuple[Floats, Floats]:
        """The mean and deviation of each date's chance of default, as a survivor will face it."""
        before, once, twice = self._at_dates(0 * self.loadings, self.loadings, 2 * self.loadings)
        survives = np.exp(before - once - self.constants)
        return 1 - survives, survives * np.sqrt(np.maximum(np.expm1(2 * once - before - twice), 0))

    def with_masses(self, masses: Floats, state_share: float) -> "AffineJumps | None":
        """So that log survival falls by each of ``masses`` at its date, if any loadings do that.

        A mass is nearly a power of its own loading and barely feels the others, so all take Newton's step
        in logarithms at once.
        """
        wanted, constants = state_share * masses, (1 - state_share) * masses
        loaded = wanted > _LEAST_MASS
        mean = self.level + (self.start - self.level) * np.exp(-self.reversion * self.dates)
        model = replace(self, constants=constants, loadings=loaded * wanted / mean)
        for _ in range(_ITERATIONS):
            own = model.loadings
            before, after, bumped = model._at_dates(0 * own, own, own * math.exp(0.01))
            if (np.abs(after - before - loaded * wanted) <= _MET * wanted + _ROUNDING * (1 + before)).all():
                return model
            found = (after - before)[loaded]
            power = np.log((bumped - before)[loaded] / found) / 0.01
            loadings = own.copy()
            loadings[loaded] *= (wanted[loaded] / found) ** (1 / power)
            if not loadings.max() < _HIGHEST_LOADING:
                break
            model = replace(model, loadings=loadings)
        return None

    def _at_dates(self, *lasts: Floats) -> Floats:
        return self.exponent(np.tile(self.dates, len(lasts)), np.concatenate(lasts)).reshape(len(lasts), -1)

    def _back(self, years: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Solves ``B' = 1 - k B - v B^2 / 2`` from ``b``, and ``A' = k level B`` from zero.

        With ``h = sqrt(k^2 + 2 v)``, ``g = 1 - exp(-h t)`` and ``d = g (v b - h + k)``, they are
        ``B = (b (2 h - (h + k) g) + 2 g) / (2 h + d)`` and
        ``A = (k level / v) ((h - k) t + 2 log(1 + d / 2 h))``.
        """
        k, v = self.reversion, self.volatility**2
        h = math.sqrt(k**2 + 2 * v)
        gap, g = 2 * v / (h + k), -np.expm1(-h * years)  # the gap is h - k
        d = g * (v * b - gap)
        a = k * self.level / v * (gap * years + 2 * np.log1p(d / (2 * h)))
        return a, (b * (2 * h - (h + k) * g) + 2 * g) / (2 * h + d)


def fit_affine(comparison: Comparison, settings: AffineSettings) -> AffineJumps:
    """The free parameters fit the par spreads by least squares. Each date's mass is the hazard curve's."""
    curve, risky = comparison.curve, comparison.curve.plan.risky
    dates = comparison.years(risky.days) if risky else np.empty(0)
    masses = risky.masses(curve.hazards) if risky else np.empty(0)
    hazards = risky.continuous(curve.hazards) if risky else curve.hazards
    first = {"start": float(hazards[0]), "level": float(hazards[-1]), "reversion": _FIRST_REVERSION}
    given = {name: value for name in first if (value := getattr(settings, name)) is not None}
    free, scale = [name for name in first if name not in given], max(comparison.market_spreads.mean(), 1e-6)

    def model(x: Floats) -> AffineJumps | None:
        own = given | dict(zip(free, np.exp(x).tolist(), strict=True))
        bare = AffineJumps(
            **own, volatility=settings.volatility, dates=dates, constants=masses, loadings=masses
        )
        return bare.with_masses(masses, settings.state_share)

    def errors(x: Floats) -> Floats:
        if (found := model(x)) is None:
            return np.full(len(curve.quotes), np.inf)
        return np.asarray((comparison.par_spreads(found.defaults) - comparison.market_spreads) / scale)

    def problem(x: Floats) -> tuple[Floats, Callable[[], Floats]]:
        here = errors(x)
        return (
            here,
            lambda: np.column_stack([errors(x + bump) - here for bump in _BUMP * np.eye(len(x))]) / _BUMP,
        )

    low, high = np.log([_BOUNDS[name] for name in free]).reshape(-1, 2).T
    x = np.log([max(first[name], float(hazards.mean()) / 10, 1e-6) for name in free])
    with np.errstate(all="ignore"):  # a trial may have no loadings; it is then refused by its errors
        found = model(minimise(problem, x, low, high, _ITERATIONS).x if free else x)
    if found is None:
        raise InputError(
            "the intensity is too often near zero to carry the risky dates' masses; lower affine's "
            "volatility or state_share"
        )
    return found


def affine_report(curve: HazardCurve, settings: AffineSettings) -> Report:
    comparison = Comparison(curve)
    model, risky = fit_affine(comparison, settings), curve.plan.risky
    chances, deviations = model.chances()
    values = {
        **{name: getattr(model, name) for name in (*_BOUNDS, "volatility")},
        "risky_dates": [to_date(day) for day in risky.days.tolist()] if risky else [],
        "constants": model.constants.tolist(),
        "loadings": model.loadings.tolist(),
        "risky_probabilities": chances.tolist(),
        "risky_deviations": deviations.tolist(),
        **comparison.beside(model.defaults),
    }
    errors = values["par_spreads"] - comparison.market_spreads
    return Report(
        values, curve.plan.keys[: len(errors)], tuple(values["market_spreads"]), tuple(errors.tolist())
    )
