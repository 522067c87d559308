"""Bermudan swaptions in Gaussian HJM, by regression on exact paths."""

from collections.abc import Callable, Iterator

import numpy as np

from core.arrays import Floats
from core.models.kind import Claim, Estimate
from core.models.market.exercise import Outcomes, Policy
from core.models.market.hjm import GaussianHjm, square_root
from core.models.market.lattice import Sampling, batch_mean
from core.models.pieces import Pieces

_PROBE = 1e-6
_FACTORS = 3


def bermudan_value(
    made: Callable[[Floats], GaussianHjm], values: Floats, claim: Claim, draws: Sampling, slopes: bool
) -> Estimate:
    """The slopes hold each path's date of exercise, which near the best policy costs only second order."""
    pieces = Pieces.of(claim.flows, claim.discounts)
    swaps, model = _Swaps(pieces), made(values)
    forward_values = np.asarray(np.bincount(pieces.owner, pieces.pv), float)
    pilot = swaps.outcomes(model, draws.shocks(swaps.times, _FACTORS, pilot=True))
    policy, shocks = Policy(pilot, forward_values, bermudan=True), draws.shocks(swaps.times, _FACTORS)
    outcomes = swaps.outcomes(model, shocks)
    weights = policy.weights(outcomes)
    pv, error = map(float, batch_mean(policy.samples(outcomes, weights)))
    if not slopes:
        return Estimate(pv, error)

    by_pv = swaps.by_pv(model, shocks, weights / draws.paths) + policy.chances[pieces.owner]
    moved = (swaps.outcomes(made(values + step), shocks).values for step in _probes(values))
    by_values = np.array([np.vdot(weights, each - outcomes.values) for each in moved]) / draws.paths
    by_growth, by_logs = pieces.slopes(by_pv, claim.flows, claim.discounts)
    return Estimate(pv, error, by_growth, by_logs, by_values / _probes(values).diagonal())


def _probes(values: Floats) -> Floats:
    """Each inside its parameter's limits. Vols are a hundredth of the others, and so are their steps."""
    return np.diag(np.where(values > 0.5, -_PROBE, _PROBE) * np.maximum(np.abs(values), 0.01))


class _Swaps:
    """The numeraire is the bond of the last expiry, ``T``. In its measure the factors ``y`` have no drift
    but their decay, and a deflated bond over its value today is ``exp(-u y - var(u y) / 2)``, with
    ``u = B(maturity - t) - B(T - t)``.
    """

    def __init__(self, pieces: Pieces) -> None:
        self._pieces, self.times = pieces, np.unique(pieces.expiry[pieces.expiry > 0])
        self._bonds = []
        for option, expiry in enumerate(pieces.expiry.tolist()):
            own = np.flatnonzero(pieces.owner == option)
            years, bond = np.unique(pieces.years[own].round(9), return_inverse=True)
            self._bonds.append((own, bond, np.append(years, expiry), np.bincount(bond, pieces.pv[own])))

    def outcomes(self, model: GaussianHjm, shocks: Floats) -> Outcomes:
        found = Outcomes(*np.empty((3, len(self._bonds), shocks.shape[2])))
        for option, (factors, grown) in enumerate(self._states(model, shocks)):
            found.values[option], found.deflators[option] = self._bonds[option][3] @ grown[:-1], grown[-1]
            found.short_rates[option] = model.shape(np.array(0.5)) @ factors
        return found

    def by_pv(self, model: GaussianHjm, shocks: Floats, weights: Floats) -> Floats:
        """Of ``sum(weights * values)``."""
        slopes = np.zeros(len(self._pieces.pv))
        for (own, bond, *_), (_, grown), weight in zip(
            self._bonds, self._states(model, shocks), weights, strict=True
        ):
            slopes[own] = (grown @ weight)[bond]
        return slopes

    def _states(self, model: GaussianHjm, shocks: Floats) -> Iterator[tuple[Floats, Floats]]:
        """At each expiry the factors, and the deflated bonds of its swap and then of cash."""
        expiry, steps = self._pieces.expiry, np.diff(self.times, prepend=0.0)
        factors = [np.zeros(shocks.shape[1:])]
        for carry, root, shock in zip(
            model.carry(steps), square_root(model.covariance(steps)), shocks, strict=True
        ):
            factors.append(carry @ factors[-1] + root @ shock)
        for time, spread, (*_, years, _) in zip(expiry, model.covariance(expiry), self._bonds, strict=True):
            now = factors[np.searchsorted(self.times, time, "right")]
            exposure = model.exposure(years - time) - model.exposure(expiry.max() - time)
            yield now, np.exp(-exposure @ now - (exposure @ spread * exposure).sum(axis=1, keepdims=True) / 2)
