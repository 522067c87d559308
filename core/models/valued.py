"""The values and the risk that a model gave its trades on one market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.portfolio.values import Markets, QuoteRisk, listed_risk


class ValuedTrade(NamedTuple):
    """``row`` is its place in the arrays. The rest is as in ``BookValue``."""

    row: int
    version: int
    error: str = ""
    estimated: str = ""
    last_days: Mapping[str, int] = {}
    discount: str = ""
    expired: bool = False


class Buckets(NamedTuple):
    """The risk to some quotes, which stood at ``levels``. ``ladder`` and ``hedges`` are (trades, quotes)."""

    keys: tuple[str, ...]
    levels: Floats
    ladder: Floats
    hedges: Floats

    def moved(self, keys: tuple[str, ...], levels: Floats) -> Floats:
        """Each trade's change to first order. A quote that has since come or gone counts as unmoved."""
        if keys != self.keys:
            now = dict(zip(keys, levels.tolist(), strict=True))
            levels = np.array([now.get(key, then) for key, then in zip(self.keys, self.levels, strict=True)])
        return self.ladder @ ((levels - self.levels) / BASIS_POINT)


@dataclass
class Valued:
    """Arrays have a row for each trade. ``vols`` is by surface."""

    today: int
    fit_is_current: bool
    keeps_curves: bool
    trades: dict[str, ValuedTrade]
    pv: Floats
    par: Floats
    standard_errors: Floats
    rates: Buckets
    vols: dict[str, Buckets]
    _carried: tuple[Markets, Floats] | None = field(default=None, repr=False)

    def carried(self, markets: Markets) -> Floats:
        """The values, moved by their ladders to the quotes of these markets."""
        if self._carried is None or self._carried[0] is not markets:
            pv = self.pv + self.rates.moved(markets.curves.keys_used, rate_levels(markets.curves))
            for name in self.vols.keys() & markets.surfaces.keys():
                surface = markets.surfaces[name]
                pv = pv + self.vols[name].moved(surface.plan.keys[: len(surface.quotes)], surface.quotes)
            self._carried = markets, pv
        return self._carried[1]

    def rate_risk(self, curves: CurveSet, rows: Sequence[int]) -> tuple[Floats, Floats]:
        """These trades' ladder and hedges, by the quotes that the curves use now."""
        keys, _, *risk = self.rates
        ladder, hedges = (np.append(each[rows].sum(axis=0), 0.0) for each in risk)
        if keys == curves.keys_used:
            return ladder[:-1], hedges[:-1]
        place = {key: column for column, key in enumerate(keys)}
        columns = [place.get(key, -1) for key in curves.keys_used]
        return ladder[columns], hedges[columns]

    def vega(self, rows: Sequence[int]) -> tuple[QuoteRisk, ...]:
        summed = (
            (name, keys, ladder[rows].sum(axis=0), hedges[rows].sum(axis=0))
            for name, (keys, _, ladder, hedges) in self.vols.items()
        )
        return tuple(
            QuoteRisk(name, "vega", float(ladder.sum()), listed_risk(keys, ladder), listed_risk(keys, hedges))
            for name, keys, ladder, hedges in summed
        )


def rate_levels(curves: CurveSet) -> Floats:
    """Each used quote, on the scale on which a ladder's entry is for a rise of a basis point."""
    return np.concatenate([[], *(each.group.levels(each.quotes) for each in curves.calibrations)])
