"""The market's options that a model is to meet, and how far given prices miss them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.discounts import Discounts
from core.models.option_flows import OptionFlows
from core.volatility.formulas import in_the_money
from core.volatility.runs import Forwards, Runs

_USUAL_VOL = 0.01
# A price under that of this share of the market's vol gives an error that goes on in a straight line.
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Targets:
    """Caps or swaptions of one surface, each on its side that is out of the money. Vols are normal ones.

    ``flows`` has an option for each entry of ``runs``.
    """

    surface: str
    keys: tuple[str, ...]
    runs: Runs
    forwards: Forwards
    strikes: Floats
    signs: Floats
    time_values: Floats
    flows: OptionFlows

    @cached_property
    def intrinsic(self) -> Floats:
        runs, (rate, annuity, *_) = self.runs, self.forwards
        forward, strike = rate[runs.item], self.strikes[runs.run]
        held = in_the_money(forward, strike, self.signs[runs.run] < 0)
        return runs.total(annuity[runs.item] * held * (forward - strike))

    @cached_property
    def prices(self) -> Floats:
        return self.intrinsic + self.time_values

    @cached_property
    def vols(self) -> Floats:
        return self.forwards.implied(
            self.runs, self.strikes, self.time_values, np.full(len(self.keys), _USUAL_VOL)
        )

    @property
    def vegas(self) -> Floats:
        return self._least[1]

    def vol_errors(self, prices: Floats) -> tuple[Floats, Floats]:
        """The flat vol of each price less the market's, and its derivative by the price."""
        least, vegas = self._least
        wanted = prices - self.intrinsic
        vols = self.forwards.implied(self.runs, self.strikes, np.maximum(wanted, least), self.vols)
        errors = vols - self.vols + np.minimum(wanted - least, 0) / vegas
        return errors, 1 / np.where(wanted > least, self._at(vols)[1], vegas)

    @cached_property
    def _least(self) -> tuple[Floats, Floats]:
        """The time values where the straight line begins, and the market's vegas, which are its slope."""
        # A model's price is no more exact than this share of the annuity.
        rounding = 1e-14 * self.runs.total(self.forwards.annuity[self.runs.item])
        return np.maximum(self._at(_LEAST_SHARE * self.vols)[0], rounding), self._at(self.vols)[1]

    def _at(self, vols: Floats) -> tuple[Floats, Floats]:
        greeks = self.forwards.greeks(self.runs, self.strikes, vols[self.runs.run])
        return self.forwards.values(self.runs, greeks), self.forwards.vegas(self.runs, greeks)


class Basket(NamedTuple):
    """All that a fit needs, as plain arrays. With no parameter to fit, it may have no targets."""

    targets: tuple[Targets, ...]
    discounts: Discounts
