"""Steps the LIBOR market model's forwards along paths, and carries slopes back along them."""

from typing import Literal, NamedTuple

import numpy as np

from core.arrays import Floats
from core.models.market.exercise import Outcomes
from core.models.market.libor import LiborMarketModel

Measure = Literal["spot", "terminal"]

_SAME_TIME = 1e-7  # years; a shorter step is rounding


class _Step(NamedTuple):
    """Of the forwards from ``period`` on. ``loadings`` are for its length, and ``pull @ x`` is their drift.

    It ``opens`` its period if it is the first there. ``options`` expire at its end.
    """

    period: int
    opens: bool
    root: float
    loadings: Floats
    mask: Floats
    pull: Floats
    options: list[int]


class Trace(NamedTuple):
    """What a run leaves for the way back: by step ``x`` at its start, predicted and at its end, and by
    option the deflated bonds over their values today.
    """

    shares: list[tuple[Floats, Floats, Floats]]
    bonds: dict[int, Floats]


class Slopes(NamedTuple):
    """By the options' bonds, by each period's log growth today, and by the model's loadings."""

    bonds: Floats
    growth: Floats
    loadings: Floats


class Evolution:
    """For options that pay ``bonds``, (options, grid dates) as today's values, at their ``expiry``.

    With ``C`` the loadings' covariance, ``x = w / (1 + w)`` and ``m`` the period that is running, the drift
    of ``dw_k / w_k`` is ``sum(C_kj x_j)`` over ``m < j <= k`` in the spot measure, and minus that over
    ``j > k`` in the terminal one, whose numeraire is the grid's last bond. A step takes the mean of the
    drifts at its start and at its predicted end (predictor-corrector). Steps end on grid dates and expiries.
    """

    def __init__(self, model: LiborMarketModel, measure: Measure, expiry: Floats, bonds: Floats) -> None:
        grid, self._model, self._spot, self._bonds = model.grid, model, measure == "spot", bonds
        times = np.union1d(grid.years[grid.years < expiry.max()], np.append(expiry, 0.0))
        times = times[np.diff(times, prepend=-1.0) > _SAME_TIME]
        self.times: Floats = times[1:]
        ends, periods = np.searchsorted(times, expiry - _SAME_TIME), grid.place(self.times - _SAME_TIME)[0]
        self._steps = []
        for place, period in enumerate(periods.tolist()):
            root, count = float(np.sqrt(times[place + 1] - times[place])), grid.count - period
            loadings = model.loadings[period, period:] * root
            mask = np.tri(count) * (np.arange(count) > 0) if self._spot else np.tri(count) - 1
            opens = not place or period != periods[place - 1]
            options = np.flatnonzero(ends == place + 1).tolist()
            self._steps.append(
                _Step(period, opens, root, loadings, mask, mask * (loadings @ loadings.T), options)
            )
        self._last = grid.count - (bonds[:, ::-1] != 0).argmax(axis=1)
        self.cells = sum(len(step.mask) for step in self._steps)

    def run(self, shocks: Floats, trace: Trace | None = None) -> Outcomes:
        """``shocks`` are (steps, factors, paths). ``trace`` is filled."""
        start, paths = self._model.odds[:, None], shocks.shape[2]
        values = self._bonds.sum(axis=1, keepdims=True).repeat(paths, axis=1)
        found = Outcomes(values, np.ones_like(values), np.zeros_like(values))
        odds, bank = start.repeat(paths, axis=1), np.ones(paths)
        shares = odds / (1 + odds)
        for step, shock in zip(self._steps, shocks, strict=True):
            live, first = len(step.mask), step.period
            odds, before = odds[-live:], shares[-live:]
            if step.opens:
                bank = bank * (1 + start[first]) / (1 + odds[0])
            drift = step.pull @ before
            moved = step.loadings @ shock + drift
            moved -= np.square(step.loadings).sum(axis=1, keepdims=True) / 2
            odds *= np.exp(moved, out=moved)
            predicted = odds / (1 + odds)
            odds *= np.exp((step.pull @ predicted - drift) / 2)
            shares = odds / (1 + odds)
            if trace:
                trace.shares.append((before, predicted, shares))
            if not step.options:
                continue
            reach = max(int(self._last[step.options].max()) - first, 1) if self._spot else live
            grown = (1 + odds[:reach]) / (1 + start[first : first + reach])
            bonds = np.empty((reach + 1, paths))
            bonds[0] = bank * grown[0] if self._spot else grown.prod(axis=0)
            for place, each in enumerate(grown):  # cumprod is several times slower along this axis
                np.divide(bonds[place], each, out=bonds[place + 1])
            found.values[step.options] = self._bonds[step.options, first : first + reach + 1] @ bonds
            found.deflators[step.options], found.short_rates[step.options] = bonds[1], grown[0] - 1
            if trace:
                trace.bonds.update(dict.fromkeys(step.options, bonds))
        return found

    def no_slopes(self) -> Slopes:
        model = self._model
        return Slopes(np.zeros_like(self._bonds), np.zeros_like(model.odds), np.zeros_like(model.loadings))

    def add_slopes(self, shocks: Floats, trace: Trace, weights: Floats, total: Slopes) -> None:
        """Adds those of ``sum(weights * values)``, by the adjoint of ``run`` (Giles and Glasserman, 2006)."""
        start, paths = self._model.odds, shocks.shape[2]
        by_all, by_bank = np.zeros((len(start), paths)), np.zeros(paths)  # by log w, and by log bank
        for step, shock, (before, predicted, after) in zip(
            self._steps[::-1], shocks[::-1], trace.shares[::-1], strict=True
        ):
            first = step.period
            by_odds = by_all[first:]
            for option in step.options:
                weighted = trace.bonds[option] * weights[option]
                dates = slice(first, first + len(weighted))
                total.bonds[option, dates] += weighted.sum(axis=1)
                held = np.tri(len(weighted)) * self._bonds[option, dates] @ weighted
                by_grown = held[:-1]
                if self._spot:
                    by_grown[1:] -= held[-1]
                    by_bank += held[-1]
                by_odds[: len(by_grown)] += by_grown * after[: len(by_grown)]
                total.growth[first : dates.stop - 1] -= by_grown.sum(axis=1)
            corrector = step.pull.T @ by_odds / 2
            by_pull = by_odds @ (predicted - before).T / 2
            by_odds += corrector * predicted * (1 - predicted)
            by_covariance = step.mask * (by_pull + by_odds @ before.T) - np.diag(by_odds.sum(axis=1) / 2)
            by_loadings = by_odds @ shock.T + (by_covariance + by_covariance.T) @ step.loadings
            total.loadings[first, first:] += by_loadings * step.root
            by_odds += (step.pull.T @ by_odds - corrector) * before * (1 - before)
            if step.opens:
                by_odds[0] -= by_bank * before[0]
                total.growth[first] += by_bank.sum()
        total.growth[:] += by_all.sum(axis=1) * (1 + start) / start
