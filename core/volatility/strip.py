"""Strips flat cap quotes to the vols of the nodes.

Everything is in time values, which keeps the digits of a cap that is deep in the money.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.volatility.cap_grid import CapGrid, Nodes, Stage, between
from core.volatility.formulas import Greeks, in_the_money
from core.volatility.monotone import rising_fit
from core.volatility.runs import Forwards, Runs

# A cap worth less than this has lost its digits. Its node takes its flat vol, since any would reprice it.
_VANISHING = 1e-200
_USUAL_NORMAL_VOL = 0.01
_NEARLY_ALL = 0.99


class Earlier(NamedTuple):
    """The caplets of a stage's caps that lie in earlier buckets, by entry."""

    nodes: Ints
    weights: Floats
    slope: Floats
    greeks: Greeks


class Strip:
    """``vols`` are by quote. ``source`` names the quote whose price each one is fitted to; -1 is no price.

    It is the quote itself, unless that would make a bucket's time value negative.

    ``nodal`` is how the nodes' vols are read: as the quotes are, except that lognormal quotes which only
    negative rates can explain give normal vols.
    """

    def __init__(
        self,
        grid: CapGrid,
        quotes: Floats,
        forwards: Forwards,
        last: "Strip | None" = None,
        like: "Strip | None" = None,
    ) -> None:
        """Starts from ``last``, a strip of the same grid: on the same forwards, only what changed is solved.

        The nodes' order and the sources are those of ``like``, if it is given.
        """
        self.grid, self.quotes, self.forwards = grid, quotes, forwards
        self.premiums = grid.plan.style == "premium"
        self.strikes: Floats = grid.level + grid.moving * self.money[grid.bucket]
        still = last if last and forwards.same(last.forwards) else None
        self.nodes: Nodes = like.nodes if like else grid.nodes(self.strikes)
        self.flat: Greeks = self._flat(still)
        self.prices: Floats = forwards.values(grid.whole, self.flat) + (quotes if self.premiums else 0.0)
        self.source: Ints = like.source if like else self._sources()
        fitted = np.append(np.append(self.prices, 0.0)[self.source], 0.0)
        self._targets: Floats = fitted[:-1] - fitted[grid.previous]
        self.vanishing: Bools = (self.prices < _VANISHING) & (not self.premiums)

        converted = like.converted if like else self._needs_negative_rates()
        self.converted: bool = converted
        self.nodal = forwards._replace(shift=None) if converted else forwards
        # About a node's vol for a unit of its quote.
        self.per_quote: Floats | float = self.strikes + (forwards.shift or 0.0) if converted else 1.0
        if last and last.converted != converted:
            last = still = None

        guess = np.full(len(quotes), _USUAL_NORMAL_VOL) if self.premiums or converted else quotes
        self._guess: Floats = np.where(last.vols > 0, last.vols, guess) if last else guess
        self.vols: Floats = still.vols.copy() if still else np.zeros(len(quotes))
        rows = grid.chained
        if still:
            rows = rows[((self._targets != still._targets) | (quotes != still.quotes))[rows]]
        self._solve(rows, grid.own.only(rows), self._targets[rows])
        self.earlier: list[Earlier | None] = []
        changed = (
            grid.bucket[np.append(rows, np.flatnonzero(quotes != still.quotes))] if still else np.zeros(1)
        )
        for place, stage in enumerate(grid.stages):
            if still and not like and (changed > grid.bucket[stage.rows[0]]).all():
                self.earlier.append(still.earlier[place])
            else:
                self._solve_stage(stage, like.earlier[place] if like else None)

    @cached_property
    def money(self) -> Floats:
        """Each term's at-the-money strike: the mean of its forwards, weighted by their annuities."""
        rate, annuity, *_ = self.forwards
        money: Floats = (np.cumsum(annuity * rate) / np.cumsum(annuity))[self.grid.ends - 1]
        return money

    @cached_property
    def flat_vegas(self) -> Floats:
        """The derivative of each quote's price by the quote."""
        return np.ones(len(self.quotes)) if self.premiums else self.forwards.vegas(self.grid.whole, self.flat)

    def vols_at(self, bucket: Ints, strike: Floats) -> Floats:
        nodes = self.nodes.around(bucket, strike)
        vols: Floats = (between(nodes, strike, self.strikes)[0] * self.vols[nodes]).sum(axis=0)
        return vols

    def time_values(self, runs: Runs, strikes: Floats) -> Floats:
        """Of any caps on the quoted caplets, from the stripped vols."""
        vols = self.vols_at(self.grid.caplet_bucket[runs.item], strikes[runs.run])
        return self.nodal.values(runs, self.nodal.greeks(runs, strikes, vols))

    def _flat(self, still: "Strip | None") -> Greeks:
        """The entries of each quote's time value. Those of a premium take away its intrinsic value."""
        grid, forwards, whole = self.grid, self.forwards, self.grid.whole
        if self.premiums:
            rate, strike = forwards.rate[whole.item], self.strikes[whole.run]
            held = in_the_money(rate, strike, grid.put[whole.run])
            return Greeks(held * (strike - rate), -held, held, 0 * held)
        if still is None:
            return forwards.greeks(whole, self.strikes, self.quotes[whole.run])
        rows = np.flatnonzero(self.quotes != still.quotes)
        runs, flat = whole.only(rows), np.array(still.flat)
        flat[:, whole.entries(rows)] = forwards.greeks(runs, self.strikes[rows], self.quotes[rows][runs.run])
        return Greeks(*flat)

    def _sources(self) -> Ints:
        grid, prices = self.grid, self.prices
        source = np.arange(len(prices))
        falling = prices < np.append(prices, 0.0)[grid.previous]
        for chain in grid.chains if falling.any() else ():
            if falling[chain].any():
                weights = 1 / np.maximum(self.flat_vegas[chain], _VANISHING)
                source[chain] = chain[rising_fit(prices[chain], weights)]
        return np.where(prices[source] < 0, -1, source)

    def _needs_negative_rates(self) -> bool:
        """Under Black, no time value is above the lesser of forward and strike, however high the vol."""
        (rate, annuity, _, shift), own, rows = self.forwards, self.grid.own, self.grid.chained
        if shift is None:
            return False
        most = own.total(annuity[own.item] * (np.minimum(rate[own.item], self.strikes[own.run]) + shift))
        return bool((self._targets[rows] > _NEARLY_ALL * most[rows]).any())

    def _solve_stage(self, stage: Stage, like: Earlier | None) -> None:
        rows, before = stage.rows, stage.before
        targets, earlier = self._targets[rows], None
        if before is not None:
            strike = self.strikes[rows][before.run]
            nodes = like.nodes if like else self.nodes.around(self.grid.caplet_bucket[before.item], strike)
            (weights, steepness), vols = between(nodes, strike, self.strikes), self.vols[nodes]
            greeks = self.nodal.greeks(before, self.strikes[rows], (weights * vols).sum(axis=0))
            earlier = Earlier(nodes, weights, (vols[1] - vols[0]) * steepness, greeks)
            targets = targets - self.forwards.values(before, greeks)
        self.earlier.append(earlier)
        self._solve(rows, stage.own, targets)

    def _solve(self, rows: Ints, runs: Runs, targets: Floats) -> None:
        if len(rows):
            vanishing = self.vanishing[rows]
            vols = self.nodal.implied(runs, self.strikes[rows], targets * ~vanishing, self._guess[rows])
            self.vols[rows] = np.where(vanishing, (self.quotes * self.per_quote)[rows], vols)
