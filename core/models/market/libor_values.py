"""Values a claim in the LIBOR market model by simulation, with pathwise slopes."""

import numpy as np

from core.arrays import Floats
from core.errors import InputError
from core.models.kind import Claim, Estimate
from core.models.market.evolution import Evolution, Measure, Trace
from core.models.market.exercise import Policy
from core.models.market.lattice import Sampling, batch_mean
from core.models.market.libor import Grid
from core.models.market.loadings import Loadings
from core.models.pieces import Pieces

_BLOCK = 512  # paths at a time, so that a step's arrays stay in the processor's cache
_CHANCE_PATHS = 256  # of the pilot that only estimates the chances of exercise
_PROBE = 1e-6


def simulated_value(
    form: Loadings,
    values: Floats,
    claim: Claim,
    period: float,
    measure: Measure,
    draws: Sampling,
    slopes: bool,
) -> Estimate:
    """Each claim has its own paths, so its value does not depend on the other trades."""
    flows, discounts, bermudan = claim.flows, claim.discounts, claim.product == "bermudans"
    pieces = Pieces.of(flows, discounts)
    grid = Grid(discounts, period, float(pieces.years.max()))
    grid.check(float(values[0]))
    model, bonds = form.model(values, grid), grid.spread(pieces, pieces.pv)
    evolution = Evolution(model, measure, pieces.expiry, bonds)
    pilot = draws if bermudan else draws._replace(paths=_CHANCE_PATHS)
    total, blocks = evolution.no_slopes(), []
    with np.errstate(all="ignore"):  # an overflow is refused below
        outcomes = evolution.run(pilot.shocks(evolution.times, form.factors, pilot=True))
        _check(outcomes.values / outcomes.deflators)
        policy = Policy(outcomes, bonds.sum(axis=1), bermudan)
        shocks = draws.shocks(evolution.times, form.factors)
        for first in range(0, draws.paths, _BLOCK):
            block, trace = shocks[:, :, first : first + _BLOCK], Trace([], {}) if slopes else None
            outcomes = evolution.run(block, trace)
            weights = policy.weights(outcomes)
            blocks.append(policy.samples(outcomes, weights))
            if trace:
                evolution.add_slopes(block, trace, weights / draws.paths, total)
    pv, error = map(float, batch_mean(_check(np.concatenate(blocks))))
    if not slopes:
        return Estimate(pv, error)

    by_pv = grid.gathered(pieces, total.bonds + policy.chances[:, None])
    by_growth, by_curve = pieces.slopes(by_pv, flows, discounts)
    # A forward also divides its own loadings, and the shift also scales every ``1 + w``.
    by_scale = (total.loadings * model.loadings).sum(axis=(0, 2))
    by_periods = _check(total.growth - by_scale * grid.growth / (period * (grid.forwards + model.shift)))
    by_curve += discounts.at_knots(grid.years, np.diff(by_periods, prepend=0.0, append=0.0))
    by_values = np.array(
        [
            np.vdot(
                form.model(values + step, grid).loadings - form.model(values - step, grid).loadings,
                total.loadings,
            )
            for step in _PROBE * np.eye(len(values))
        ]
    ) / (2 * _PROBE)
    by_values[0] += total.growth.sum() * period / (1 - period * model.shift)
    return Estimate(pv, error, by_growth, by_curve, by_values)


def _check(samples: Floats) -> Floats:
    if not np.isfinite(samples).all():
        raise InputError(
            "its simulated rates overflow; raise the model's shift, which makes them less lognormal"
        )
    return samples
