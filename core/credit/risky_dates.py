"""Point masses of default on a hazard curve (Gehmlich and Schmidt, A Generalized Intensity-Based Framework).

Survival is ``exp(-int h dt - sum k_i)``, over the risky dates up to then, so default on such a date has the
chance ``1 - exp(-k_i)``. Contracts and credit events know no time finer than a day. So a mass is held
as the further hazard ``365 k_i`` over its one day, and all that reads hazards and knots takes it as it is.
"""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_day
from core.market.default_terms import RiskyDate


class RiskyLayout:
    """How one unknown for each quote gives the hazards between ``knots``, and the masses on ``days``.

    A quote's period runs from the maturity before it to its own. Its unknown is its hazard, unless it
    holds dates whose mass is implied. Its hazard is then read off the line through the nearest periods with
    none, and the unknown is the mean hazard's excess over that. An excess is their mass; a shortfall lowers
    the hazard instead, so the masses are never negative and prices are continuous in the quotes.
    """

    def __init__(
        self, dates: Sequence[RiskyDate], today: int, maturities: Sequence[int], pillars: Sequence[int]
    ) -> None:
        """``dates`` are in order and lie ahead."""
        self.days: Ints = np.array([to_day(each.date) for each in dates], np.int64)
        self.implied = np.array([each.probability is None for each in dates])
        self.periods = np.searchsorted(maturities, self.days)
        self.uncovered = self.implied & (self.periods == len(maturities))
        # The last hazard goes on for ever, so it must not be that of a risky day.
        cuts = {*pillars, *self.days.tolist(), *(self.days - 1).tolist()}
        self.knots = tuple(sorted((cuts | {max(pillars[-1], int(self.days[-1]) + 1)}) - {today}))
        self.places = np.searchsorted(self.knots, self.days)
        self._owners = np.minimum(np.searchsorted(pillars, self.knots), len(pillars) - 1)
        self._given = -np.log1p([-(each.probability or 0.0) for each in dates])
        years = np.diff([today, *pillars]) / DAYS_PER_YEAR
        weights = np.array([each.weight for each in dates]) * self.implied
        shares = weights[:, None] * (self.periods[:, None] == np.arange(len(pillars)))
        self.tied = np.asarray(shares.any(axis=0))
        self._shares = shares * years / np.where(self.tied, shares.sum(axis=0), 1.0)
        self._lines = np.zeros((len(pillars), len(pillars)))
        middles, free = np.cumsum(years) - years / 2, np.flatnonzero(~self.tied)
        for period in free:
            self._lines[:, period] = np.interp(middles, middles[free], (free == period) * 1.0)

    def lift(self, unknowns: Floats) -> Floats:
        """The derivative of the hazards by the unknowns; (knots, quotes)."""
        short = self.tied & (unknowns < 0)
        matrix: Floats = (self._lines + np.diag(short))[self._owners]
        matrix[self.places] += DAYS_PER_YEAR * self._shares * ~short
        return matrix

    def hazards(self, unknowns: Floats) -> Floats:
        hazards = self.lift(unknowns) @ unknowns
        hazards[self.places] += DAYS_PER_YEAR * self._given
        return hazards

    def by_period(self, hazards: Floats) -> Floats:
        """Each period's hazard without the masses."""
        plain = np.delete(np.arange(len(self.knots)), self.places)
        by_period = np.zeros(len(self.tied))
        by_period[self._owners[plain]] = hazards[plain]
        return by_period

    def continuous(self, hazards: Floats) -> Floats:
        """The same, by knot."""
        return self.by_period(hazards)[self._owners]

    def masses(self, hazards: Floats) -> Floats:
        """Each date's ``k``."""
        return np.asarray((hazards - self.continuous(hazards))[self.places] / DAYS_PER_YEAR)
