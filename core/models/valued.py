"""The values and the risk that a model gave its trades on one market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.portfolio.values import Markets, QuoteRisk, listed_risk
from core.volatility.surface import Surface


class ValuedTrade(NamedTuple):
    """``row`` is its place in the arrays. It was valued on that ``market`` and ``day``.

    The rest is as in ``BookValue``.
    """

    row: int
    version: int
    market: int
    day: int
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

    def risk(self, rows: Sequence[int], keys: tuple[str, ...]) -> Floats:
        """The ladders and the hedges of these trades by those quotes; (2, trades, quotes)."""
        risk = np.stack([self.ladder[rows], self.hedges[rows]])
        if keys == self.keys:
            return risk
        place = {key: column for column, key in enumerate(self.keys)}
        return np.pad(risk, ((0, 0), (0, 0), (0, 1)))[..., [place.get(key, -1) for key in keys]]


@dataclass
class Valued:
    """Arrays have a row for each trade. ``vols`` is by surface.

    Unless it is ``finished``, some trades are of an earlier ``market``, or missing. ``today`` is the earliest
    of their days.
    """

    today: int
    market: int
    finished: bool
    fit_is_current: bool
    keeps_curves: bool
    trades: dict[str, ValuedTrade]
    pv: Floats
    par: Floats
    standard_errors: Floats
    rates: Buckets
    vols: dict[str, Buckets]
    _carried: tuple[Markets, Floats] | None = field(default=None, init=False, repr=False)

    def carried(self, markets: Markets) -> Floats:
        """The values, moved by their ladders to the quotes of these markets."""
        if self._carried is None or self._carried[0] is not markets:
            self._carried = markets, self._moved(markets.curves, markets.surfaces)
        return self._carried[1]

    def with_earlier(
        self,
        earlier: "Valued",
        trades: Mapping[str, ValuedTrade],
        curves: CurveSet,
        surfaces: Mapping[str, Surface],
    ) -> "Valued":
        """With these trades of ``earlier`` too, carried to its own curves and surfaces."""
        rows, count = [each.row for each in trades.values()], len(self.pv)

        def joined(
            own: Buckets | None, other: Buckets | None, keys: tuple[str, ...], levels: Floats
        ) -> Buckets:
            risk = np.zeros((2, count + len(rows), len(keys)))
            if own:
                risk[:, :count] = own.ladder, own.hedges
            if other:
                risk[:, count:] = other.risk(rows, keys)
            return Buckets(keys, levels, *risk)

        moved = {name: each._replace(row=row) for row, (name, each) in enumerate(trades.items(), count)}
        return replace(
            self,
            today=min(self.today, *(each.day for each in trades.values())),
            trades=self.trades | moved,
            pv=np.append(self.pv, earlier._moved(curves, surfaces)[rows]),
            par=np.append(self.par, earlier.par[rows]),
            standard_errors=np.append(self.standard_errors, earlier.standard_errors[rows]),
            rates=joined(self.rates, earlier.rates, *rate_levels(curves)),
            vols={
                name: joined(self.vols.get(name), earlier.vols.get(name), *vol_levels(surface))
                for name, surface in surfaces.items()
                if name in self.vols or name in earlier.vols
            },
        )

    def vega(self, rows: Sequence[int]) -> tuple[QuoteRisk, ...]:
        summed = (
            (name, keys, ladder[rows].sum(axis=0), hedges[rows].sum(axis=0))
            for name, (keys, _, ladder, hedges) in self.vols.items()
        )
        return tuple(
            QuoteRisk(name, "vega", float(ladder.sum()), listed_risk(keys, ladder), listed_risk(keys, hedges))
            for name, keys, ladder, hedges in summed
        )

    def _moved(self, curves: CurveSet, surfaces: Mapping[str, Surface]) -> Floats:
        pv = self.pv + self.rates.moved(*rate_levels(curves))
        for name in sorted(self.vols.keys() & surfaces.keys()):
            pv += self.vols[name].moved(*vol_levels(surfaces[name]))
        return pv


def rate_levels(curves: CurveSet) -> tuple[tuple[str, ...], Floats]:
    """The used quotes, on the scale on which a ladder's entry is for a rise of a basis point."""
    levels = (each.group.units.levels(each.quotes) for each in curves.calibrations)
    return curves.keys_used, np.concatenate([[], *levels])


def vol_levels(surface: Surface) -> tuple[tuple[str, ...], Floats]:
    return surface.plan.keys[: len(surface.quotes)], surface.quotes
