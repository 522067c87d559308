"""The Nelson-Siegel and Svensson families, in the parameters that central banks publish.

With ``e = exp(-t / tau)``, the forward rate is

    beta0 + beta1 e1 + beta2 (t / tau1) e1 + beta3 (t / tau2) e2,

and Nelson-Siegel lacks the last term. Source: Filipović, Fixed Income Models (2002), section 4.2.4.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import Floats
from core.fitted.form import CurveForm
from core.fitted.settings import DECAY_YEARS
from core.least_squares import minimise

# Equal decays make two humps one, and their betas could then grow without end. With this, a hump of 10%
# costs as much as one error of 0.1 bp.
_HUMP_PENALTY = 1e-4
# A flat market says nothing of the decays. This draws them to the usual ones, at 0.001 bp for a factor of e.
_DECAY_PENALTY = 1e-7
_USUAL_DECAYS = (1.5, 8.0)
_GRID_POINTS = 64
_VALLEYS = 5
_POLISH_STEPS = 30


class Exponential(CurveForm):
    """The parameters are the betas, and then the logarithms of the decays over the usual or given ones."""

    def __init__(self, humps: int, maturities: Floats, decays: tuple[float, ...] | None) -> None:
        super().__init__(2 + 2 * humps)
        self.betas = 2 + humps
        # A term that dies before the first maturity would meet that one quote with a spike.
        quickest = min(max(DECAY_YEARS[0], float(maturities.min()) / 2), _USUAL_DECAYS[0])
        self._grid = np.linspace(np.log(quickest), np.log(DECAY_YEARS[1]), _GRID_POINTS)
        self._first = np.log(decays or _USUAL_DECAYS[:humps])
        self.low[self.betas :] = 0.0 if decays else self._grid[0] - self._first
        self.high[self.betas :] = 0.0 if decays else self._grid[-1] - self._first
        self.penalty = np.diag(np.repeat([0.0, _HUMP_PENALTY, _DECAY_PENALTY], [2, humps, humps]))[2:]
        self.fewest_quotes = self.betas if decays else self.size

    def logs(self, x: Floats, basis: Floats) -> tuple[Floats, Floats]:
        slope, hump, bend, _ = _terms(basis, self._first + x[self.betas :])
        slopes = np.column_stack([basis, slope[:, 0], hump, bend * x[2 : self.betas]])
        slopes[:, self.betas] += x[1] * hump[:, 0]
        return -slopes[:, : self.betas] @ x[: self.betas], -slopes

    def curvature(self, x: Floats, basis: Floats, weights: Floats) -> Floats:
        _, hump, bend, twist = (-weights @ each for each in _terms(basis, self._first + x[self.betas :]))
        humps, decays = np.arange(2, self.betas), np.arange(self.betas, self.size)
        half = np.zeros((self.size, self.size))
        half[1, self.betas], half[humps, decays], half[decays, decays] = hump[0], bend, x[humps] * twist / 2
        half[self.betas, self.betas] += x[1] * bend[0] / 2
        return half + half.T

    def flat(self, rate: float) -> Floats:
        return np.append(rate, np.zeros(self.size - 1))

    def published(self, x: Floats) -> dict[str, Any]:
        betas = {f"beta{place}": beta for place, beta in enumerate(x[: self.betas].tolist())}
        decays = {
            f"tau{place}": tau for place, tau in enumerate(np.exp(self._first + x[self.betas :]).tolist(), 1)
        }
        return {"parameters": betas | decays}

    def search(self, years: Floats, by_logs: Floats, wanted: Floats) -> Floats:
        """The parameters that bring ``by_logs @ L(years)`` nearest to ``wanted``, over all decays.

        The betas are linear, so each point of a grid of decays has an exact cost. The deepest valleys are
        then followed down, since the sum of squares has several minima.
        """
        costs = self._grid_costs(years, by_logs, wanted)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(costs, 1, "edge"), (3,) * costs.ndim)
        valleys = np.argwhere(costs <= around.reshape(*costs.shape, -1).min(axis=-1))
        valleys = valleys[np.argsort(costs[tuple(valleys.T)], kind="stable")[:_VALLEYS]]
        ridge = self.penalty[: self.betas - 2]
        wanted = np.append(wanted, np.zeros(len(ridge)))

        def projected(decays: Floats) -> tuple[Floats, Floats, Floats]:
            x = np.append(np.zeros(self.betas), decays)
            columns = np.vstack([by_logs @ self.logs(x, years)[1], ridge])[:, : self.betas]
            span, triangle = np.linalg.qr(columns)
            x[: self.betas] = np.linalg.solve(triangle, span.T @ wanted)
            return x, span, columns @ x[: self.betas] - wanted

        def problem(decays: Floats) -> tuple[Floats, Callable[[], Floats]]:
            x, span, errors = projected(decays)

            def derive() -> Floats:
                """Kaufman's derivative: what the betas cannot make up for."""
                moves = np.vstack([by_logs @ self.logs(x, years)[1], ridge])[:, self.betas :]
                return np.asarray(moves - span @ (span.T @ moves))

            return errors, derive

        low, high = self.low[self.betas :], self.high[self.betas :]
        found = [
            minimise(problem, self._grid[each] - self._first, low, high, _POLISH_STEPS) for each in valleys
        ]
        return projected(min(found, key=lambda each: each.cost).x)[0]

    def _grid_costs(self, years: Floats, by_logs: Floats, wanted: Floats) -> Floats:
        """By the first decay, and for Svensson by the second too."""
        slope, hump = ((-by_logs @ each).T for each in _terms(years, self._grid)[:2])
        columns = np.stack([np.broadcast_to(-by_logs @ years, slope.shape), slope, hump], axis=2)
        ridge = np.broadcast_to([0.0, 0.0, _HUMP_PENALTY], (_GRID_POINTS, 1, 3))
        span = np.linalg.qr(np.concatenate([columns, ridge], axis=1))[0]
        sides = np.pad(np.column_stack([wanted, hump.T]), ((0, 1), (0, 0)))
        left = sides - span @ (span.transpose(0, 2, 1) @ sides)
        costs: Floats = (left[:, :, 0] ** 2).sum(axis=1)
        if self.betas == 3:
            return costs
        errors, second = left[:, None, :, 0], left[:, :, 1:]
        return np.asarray(
            costs[:, None] - (errors @ second)[:, 0] ** 2 / ((second**2).sum(axis=1) + _HUMP_PENALTY**2)
        )


def _terms(years: Floats, log_decays: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The integral of ``exp(-t / tau)`` and its first three derivatives by ``log tau``; each (times, decays).

    The first derivative is also the integral of the hump.
    """
    decays = np.exp(log_decays)
    scaled = years[:, None] / decays
    fall = np.expm1(-scaled)
    slope, tail = -decays * fall, years[:, None] * (1 + fall)
    hump = slope - tail
    return slope, hump, hump - tail * scaled, hump - tail * scaled**2
