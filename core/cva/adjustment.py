"""CVA and DVA by simulation (Bormetti et al., proposition 1, with collateral at the overnight rate).

With ``V`` the netting set's value, ``D`` the discount factor, ``alpha`` the collateral fraction, and
``lambda`` the intensities of the counterparty and of the investor,

    CVA = (1 - alpha) (1 - R_C) E integral of D exp(-integral of (lambda_C + lambda_I)) lambda_C max(V, 0) dt

and DVA is the same with the parties exchanged and ``-V``. The adjustment to the value is DVA less CVA.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.cva.grid import Grid
from core.cva.netted import NettedFlows
from core.cva.parties import Party
from core.cva.paths import IntensityPaths, RatePaths, party_shock
from core.cva.refit import Probes, parameter_response
from core.cva.values import SetValues
from core.dates.daycount import DAYS_PER_YEAR
from core.models.multi_curve.hjm import Hjm
from core.portfolio.hazard_risk import HazardRisk
from core.simulation import mean_and_error

_SIGNS = np.array([-1.0, 1.0])  # of each party's losses in the adjustment


class Terms(NamedTuple):
    """``confidence`` is that of the potential future exposure. The intensities are correlated with the zero
    rate of ``rate_years``.
    """

    collateral: float
    paths: int
    seed: int
    confidence: float
    rate_years: float


class Profile(NamedTuple):
    """By day, net of collateral. ``positive`` and ``negative`` are expected and discounted to today, and
    ``errors`` holds their standard errors; (2, days). ``potential`` is a quantile, over the day's own
    discount factor of today.
    """

    days: Ints
    positive: Floats
    negative: Floats
    errors: Floats
    potential: Floats


class Adjustment(NamedTuple):
    """``values`` holds the CVA, the DVA and the adjustment, and ``errors`` their standard errors.

    Risk is the adjustment's. ``credit`` is by party. ``by_rates`` is (2, the curves' coefficients): the whole
    gradient, and the same with the credit hedges booked.
    """

    values: Floats
    errors: Floats
    profile: Profile
    credit: list[HazardRisk]
    by_rates: Floats


def simulate_adjustment(
    model: Hjm, flows: NettedFlows, grid: Grid, parties: Sequence[Party], terms: Terms
) -> Adjustment:
    """``parties`` holds the counterparty, and then the investor if that can default.

    In a period of ``dt`` years a party defaults with the weight ``s (p + Q dt (lambda - h))``: ``p``, ``Q``
    and ``h`` are the market's chance of that default, survival and hazard, and ``s`` is the path's survival
    over ``Q``. Its mean is ``p`` exactly. A party with no correlation is replaced by that mean.
    """
    rates, open_share = RatePaths(model, terms.paths, terms.seed, terms.rate_years), 1 - terms.collateral
    values, market = SetValues(model, flows, grid, rates), _Market(grid, parties, open_share)
    losses, count = np.zeros((2, terms.paths)), len(grid.exposed)
    moments, profile = np.zeros((2, 2, count)), np.zeros((5, count))
    rank, intensities = round(terms.confidence * (terms.paths - 1)), _Intensities(parties, terms)
    for period, step in enumerate(_exposed_steps(grid, rates, values, intensities)):
        value, (alive, excess) = values.value(step, int(grid.exposed[period])), intensities.departures()
        exposures = np.maximum([value, -value], 0)
        weights = market.chances[:, period, None] + market.spans[:, period, None] * excess
        held = alive * exposures
        losses += (lost := weights * held)
        moments[:, :, period] = held.mean(axis=1), (held * excess).mean(axis=1)
        values.pull_back(alive * np.where(value > 0, weights[0], weights[1]) / -terms.paths)
        for side, probes in intensities.probes.items():
            by_excess = _SIGNS[side] * market.spans[side, period] * held[side]
            probes.add(intensities.paths[side], lost[1] - lost[0], by_excess)
        potential = np.partition(exposures[0] / values.numeraire, rank)[rank]
        profile[:, period] = *np.concatenate(mean_and_error(exposures)), potential
    means, errors = mean_and_error(np.array([*losses, losses[1] - losses[0]]))
    credit = list(market.risks(moments, means, intensities.probes))
    profile *= open_share
    return Adjustment(
        means,
        errors,
        Profile(grid.exposed, profile[0], profile[1], profile[2:4], profile[4]),
        credit,
        values.gradient + np.sum([(each.gradient, each.hedged) for each in credit], axis=0),
    )


class _Intensities:
    """The paths of the parties that have a correlation, with ``probes`` for those that are fitted."""

    def __init__(self, parties: Sequence[Party], terms: Terms) -> None:
        self._parties, self._terms = parties, terms
        moving = {
            side: each.process for side, each in enumerate(parties) if each.process and each.correlation
        }
        self.paths = {side: IntensityPaths(process, terms.paths) for side, process in moving.items()}
        self.probes = {
            side: Probes(process, terms.paths) for side, process in moving.items() if parties[side].fitted
        }

    def advance(self, step: int, years: float, rate_shock: Floats) -> None:
        for side, each in self.paths.items():
            shock = party_shock(rate_shock, self._parties[side].correlation, side, step, self._terms.seed)
            each.advance(years, shock)
            if side in self.probes:
                self.probes[side].advance(years, shock)

    def departures(self) -> tuple[Floats, Floats]:
        """The product of the parties' ``s``, and each one's ``lambda - h``; (paths) and (2, paths)."""
        alive, excess = np.ones(self._terms.paths), np.zeros((2, self._terms.paths))
        for side, each in self.paths.items():
            survival, excess[side] = each.departures()
            alive *= survival
        return alive, excess


def _exposed_steps(grid: Grid, rates: RatePaths, values: SetValues, credit: _Intensities) -> Iterator[int]:
    """Runs the paths, and stops at the step of each exposed day."""
    exposed = np.isin(grid.steps, grid.exposed)
    for step, years in enumerate(((grid.steps - grid.steps[0]) / DAYS_PER_YEAR).tolist()):
        if step:
            credit.advance(step, years, rates.advance(years))
        values.set_rates(step)
        if exposed[step]:
            yield step


class _Market:
    """By party and period: ``chances`` is ``p`` and ``spans`` is ``Q dt``, each times the loss on default and
    the other party's survival.
    """

    def __init__(self, grid: Grid, parties: Sequence[Party], open_share: float) -> None:
        self._parties, self._edges = parties, grid.edges
        self._widths = np.diff(grid.edges) / DAYS_PER_YEAR
        survival = np.ones((2, len(grid.edges)))
        survival[: len(parties)] = [each.survival(grid.edges) for each in parties]
        self._middle, self._falls = (survival[:, 1:] + survival[:, :-1]) / 2, -np.diff(survival)
        self._losses = np.zeros((2, 1))
        self._losses[: len(parties), 0] = [open_share * (1 - each.recovery) for each in parties]
        self._scale = self._losses * self._middle[::-1]
        self.chances, self.spans = self._scale * self._falls, self._scale * self._middle * self._widths

    def risks(self, moments: Floats, means: Floats, probes: Mapping[int, Probes]) -> Iterator[HazardRisk]:
        """``moments`` holds the means that ``chances`` and ``spans`` multiply; (2, 2, periods)."""
        plain, tilted = _SIGNS[:, None] * moments
        own = self._losses * (self._falls * plain + self._middle * self._widths * tilted)
        by_middle, by_falls = self._scale * self._widths * tilted + own[::-1], self._scale * plain
        for side, party in enumerate(self._parties):
            by_survival = np.append(by_middle[side] / 2 + by_falls[side], 0.0)
            by_survival[1:] += by_middle[side] / 2 - by_falls[side]
            by_recovery = float(-_SIGNS[side] * means[side] / (1 - party.recovery))
            by_hazards = party.by_hazards(self._edges, by_survival)
            if party.fitted and side in probes:
                by_hazards += parameter_response(party.fitted) @ probes[side].slopes
            yield party.response.risk(by_hazards, by_recovery)
