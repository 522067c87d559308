"""What a bond's holder recovers: a share of its face, on the day of the default. Coupons recover nothing."""

import numpy as np

from core.arrays import Floats, Ints
from core.bonds.flows import FACE
from core.dates.daycount import DAYS_PER_YEAR

_STEP_DAYS = 7  # The trapezoid's error is then under 1e-6 of the face, at a hazard of 15% and rates of 5%.


class DefaultLeg:
    """For each bond, ``sum (D_i + D_j) / 2 (S_i - S_j)`` over the steps from ``i`` to ``j`` of its life.

    ``D`` is the discount factor at the bond's Z-spread, and ``S`` the survival. The first step ends when a
    trade of today would settle. The arguments ``logs`` and ``log_survival`` are at ``days``.
    """

    def __init__(self, today: int, settlements: Ints, ends: Ints, spreads: Floats | float = 0.0) -> None:
        last = np.maximum(ends, today)[:, None]
        grid = np.arange(today, last.max(initial=today) + 2 * _STEP_DAYS, _STEP_DAYS)
        days = np.minimum(np.maximum(grid, settlements[:, None]), last)
        days = np.column_stack([np.full(len(ends), today), days])
        self.days, places = np.unique(days, return_inverse=True)
        self._places = places.reshape(days.shape)
        self._spread_logs = -np.reshape(spreads, (-1, 1)) * (days - today) / DAYS_PER_YEAR

    def values(self, logs: Floats, log_survival: Floats) -> tuple[Floats, Floats]:
        """Return today's value of 100 that is paid on a default: from today on, and from settlement on."""
        discount, survival = self._levels(logs, log_survival)
        steps = FACE * (discount[:, :-1] + discount[:, 1:]) / 2 * -np.diff(survival)
        return steps.sum(axis=1), steps[:, 1:].sum(axis=1)

    def slopes(self, sizes: Floats, logs: Floats, log_survival: Floats) -> tuple[Floats, Floats]:
        """Return the derivatives of ``sizes`` times the values from today, by the two arguments."""
        discount, survival = self._levels(logs, log_survival)
        around = ((0, 0), (1, 1))
        defaults, means = (
            np.pad(-np.diff(survival), around),
            np.pad(discount[:, :-1] + discount[:, 1:], around) / 2,
        )
        by_logs, by_survival = (
            np.bincount(self._places.ravel(), (FACE * sizes[:, None] * each).ravel(), len(self.days)).astype(
                float
            )
            for each in (discount * (defaults[:, :-1] + defaults[:, 1:]) / 2, survival * np.diff(means))
        )
        return by_logs, by_survival

    def _levels(self, logs: Floats, log_survival: Floats) -> tuple[Floats, Floats]:
        return np.exp(logs[self._places] + self._spread_logs), np.exp(log_survival[self._places])
