"""B-splines of the discount function, and Lorimier's smoothing spline of the forward rate.

Source: Filipović, Fixed Income Models (2002), section 4.2.4. Both go on at a flat forward past their end.
"""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline, CubicSpline

from core.arrays import Floats
from core.errors import InputError
from core.fitted.form import CurveForm
from core.fitted.settings import MOST_KNOTS

# With errors in yield and a bond for each year, this smooths over two months at one year and a year at 30.
_USUAL_ALPHA = 1000.0
_OUTER = np.array([1.0, 2.0, 3.0])


class DiscountSpline(CurveForm):
    """``D(t) = sum z psi(t)``, with a cubic B-spline ``psi`` on each five knots in a row (Steeley).

    If ``anchored``, ``D(0) = 1`` takes the place of one coefficient. By default, ``sqrt(n)`` intervals
    share the ``n`` maturities equally, as McCulloch advised.
    """

    def __init__(self, maturities: Floats, knots: tuple[float, ...] | None, anchored: bool) -> None:
        self._end = float(maturities.max())
        self._knots = _usual_knots(maturities) if knots is None else np.array(knots)
        if self._knots[-1] <= self._end:
            raise InputError(f"its last knot must lie past its longest quote, at {self._end:.2f} years")
        count = len(self._knots) - 4
        super().__init__(count - anchored)
        # SciPy evaluates only between the fourth knots from either end, so three idle ones pad each.
        padded = np.concatenate([self._knots[0] - _OUTER[::-1], self._knots, self._knots[-1] + _OUTER])
        self._splines = BSpline(padded, np.eye(count + 6)[:, 3:-3], 3)
        self._lift: Floats = np.eye(count, count + 1)  # from the parameters and a 1 to the coefficients
        if anchored:
            today = self._splines(0.0)
            given = int(today.argmax())
            self._lift[given] = np.append(-today, 1.0) / today[given]
            self._lift = np.delete(self._lift, given, axis=1)

    def basis(self, years: Floats) -> Floats:
        """The splines up to the end, and their slopes there times the years beyond it."""
        beyond = np.outer(np.maximum(years - self._end, 0), self._splines(self._end, 1))
        return np.asarray(np.stack([self._splines(np.minimum(years, self._end)), beyond]) @ self._lift)

    def logs(self, x: Floats, basis: Floats) -> tuple[Floats, Floats]:
        discount, fall = basis @ np.append(x, 1.0)
        within, beyond = basis[:, :, :-1] / discount[:, None]
        return np.log(discount) + fall / discount, within * (1 - fall / discount)[:, None] + beyond

    def curvature(self, x: Floats, basis: Floats, weights: Floats) -> Floats:
        slopes = self.logs(x, basis)[1]
        return -(slopes.T * weights) @ slopes

    def flat(self, rate: float) -> Floats:
        years = np.linspace(0, self._end, 200)
        columns = self.basis(years)[0] * np.exp(rate * years)[:, None]
        return np.asarray(np.linalg.lstsq(columns[:, :-1], 1 - columns[:, -1], rcond=None)[0], float)

    def published(self, x: Floats) -> dict[str, Any]:
        return {"knots": self._knots.tolist(), "coefficients": (self._lift @ np.append(x, 1.0)).tolist()}


class SmoothingSpline(CurveForm):
    """Minimises ``integral of f'(t)^2 + alpha * sum of squared errors`` over forward curves ``f``.

    By theorem 4.2.1, ``f`` is a quadratic spline that is level at both ends. So ``L`` is the natural cubic
    spline through ``L(0) = 0`` and its values at the knots, which are the parameters. The knots default to
    the maturities: exactly the minimum for zero-coupon bonds, and close to it for others.
    """

    def __init__(self, maturities: Floats, knots: tuple[float, ...] | None, alpha: float | None) -> None:
        own = np.unique(maturities)
        if len(own) > MOST_KNOTS:
            own = own[np.linspace(0, len(own) - 1, MOST_KNOTS).round().astype(int)]
        self._knots = np.append(0.0, own if knots is None else knots)
        self._alpha = alpha or _USUAL_ALPHA
        super().__init__(len(self._knots) - 1)
        self.fewest_quotes = 1
        self._splines = CubicSpline(self._knots, np.eye(self.size + 1)[:, 1:], bc_type="natural")
        # A straight f' from a to b over a width h has the integral h ((a + b)^2 / 4 + (a - b)^2 / 12).
        bends, scale = self._splines(self._knots, 2), np.sqrt(np.diff(self._knots) / self._alpha)[:, None]
        self.penalty = np.vstack(
            [scale * (bends[1:] + bends[:-1]) / 2, scale * np.diff(bends, axis=0) / 12**0.5]
        )

    def basis(self, years: Floats) -> Floats:
        inside = np.clip(years, 0, self._knots[-1])
        return np.asarray(self._splines(inside) + (years - inside)[:, None] * self._splines(inside, 1), float)

    def logs(self, x: Floats, basis: Floats) -> tuple[Floats, Floats]:
        return basis @ x, basis

    def flat(self, rate: float) -> Floats:
        return np.asarray(-rate * self._knots[1:], float)

    def published(self, x: Floats) -> dict[str, Any]:
        return {
            "parameters": {"alpha": self._alpha},
            "knots": self._knots.tolist(),
            "coefficients": [0.0, *x.tolist()],
        }


def _usual_knots(maturities: Floats) -> Floats:
    distinct = np.unique(maturities)
    intervals = max(min(round(len(distinct) ** 0.5), len(distinct) - 3), 1)
    inner = np.append(0.0, np.quantile(distinct, np.linspace(0, 1, intervals + 1)[1:]))
    first, last = np.diff(inner)[[0, -1]]
    return np.concatenate([-first * _OUTER[::-1], inner, inner[-1] + last * _OUTER])
