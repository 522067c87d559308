"""How a loss surface moves with its inputs: each row's quote, the recovery, and the discount curve."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.legs import spans
from core.tranches.chain import Chain
from core.tranches.quoted import Footing, Quoted

_CORRELATION_STEP = 1e-5
_SINGULAR = 1e-11


class Responses(NamedTuple):
    """``by_inputs`` holds the derivatives of some values by each input, and ``law`` the law's along one move.

    ``booked`` holds those of each row's contract, bought at its quote for a unit of original notional.
    ``tilted`` holds the law's by each multiplier, over the surface's own nodes; (fitted rows, cells).
    """

    by_inputs: Floats
    law: Floats
    booked: Floats
    tilted: Floats


def responses(
    footing: Footing,
    quoted: Quoted,
    multipliers: Floats,
    stiffness: Floats,
    chain: Chain,
    by_law: Floats,
    move: Floats,
) -> Responses:
    """``by_law`` holds the values' derivatives, (values, nodes, states); ``move`` is of the rows' quotes.

    An input moves the sums and their targets. The multipliers then move to keep the two equal. A tilt moves
    a value by their covariance, which is symmetric, so the chain is swept for each value and not each input.
    """
    weights, (loss, notional), fitted = footing.weights, footing.payoffs, footing.fitted
    rows, nodes, running = len(quoted.values), len(footing.nodes), quoted.running
    law, tilts = chain.law[:nodes], np.zeros(rows)
    tilts[fitted] = multipliers
    by_recovery = footing.sums(quoted.coupons, footing.by_recovery)
    protection, annuity = weights.protection[:, 1:], -quoted.coupons[:, None, None] * weights.annuity[:, 1:]

    def direct(laws: Floats, chosen: slice | list[int]) -> Floats:
        """The derivatives of some rows' sums by the recovery and the rates, each under a law held still."""
        legs = ((protection, loss), (annuity, notional))
        by_rates = sum(weight[chosen] @ (laws @ payoff[chosen][:, :, None]) for weight, payoff in legs)
        return np.column_stack([(by_recovery[chosen] * laws).sum(axis=(1, 2)), np.squeeze(by_rates, 2)])

    still = np.zeros((rows, rows + len(weights.settle)))  # of each contract, with its terms and the law fixed
    still[:, rows:] = direct(law[None], slice(None))
    still[:, rows + 1 :] -= quoted.targets[:, None] * weights.settle[1:] / weights.settle[0]
    gaps = still.copy()  # of each sum less its target
    gaps[np.arange(rows), np.arange(rows)] = -weights.settle[0]
    coupon_sums = -weights.annuity[running, 0, :, None] * notional[running, None]
    gaps[running, running] = (coupon_sums * law).sum(axis=(1, 2)) + weights.accrued[running] * weights.settle[
        0
    ]
    first = len(footing.plan.quotes)
    if footing.index:
        own, by_hazard = _index_slopes(footing, still.shape[1])
        priced = np.array(sorted({*range(first, rows)}.difference(running.tolist())), np.int64)
        gaps[priced] = still[priced] - own[priced - first]
        if implied := quoted.implied.tolist():
            table, correlation = footing.table(footing.nodes), quoted.values[implied]
            laws, by_chance = (np.tensordot(table.basis(correlation), each, 1) for each in table)
            up, down = (table.basis(correlation + step) for step in (_CORRELATION_STEP, -_CORRELATION_STEP))
            chances = (1 - footing.chances(footing.nodes))[:, None] * spans(
                footing.today, footing.index.plan.knots, footing.nodes
            )
            gaps[implied] = -(by_chance * quoted.sums[implied]).sum(axis=2) @ chances @ by_hazard
            gaps[implied, rows:] += direct(law - laws, implied)
            moved = np.tensordot((up - down) / (2 * _CORRELATION_STEP), table.law, 1)
            gaps[implied, implied] = -(moved * quoted.sums[implied]).sum(axis=(1, 2))

    held, coupon_tilts = len(fitted), tilts[running, None] * coupon_sums.reshape(len(running), law.size)
    sums = np.zeros((held + len(by_law) + 1, *chain.law.shape))
    sums[:held, :nodes], sums[held:-1] = quoted.sums[fitted], by_law
    sums[-1, :nodes] = (move[running] @ coupon_tilts).reshape(law.shape)
    moves = chain.covariances(sums)
    flat = moves[:-1, :nodes].reshape(len(moves) - 1, -1)
    by_multipliers = flat @ sums[:held, :nodes].reshape(held, -1).T

    slopes = np.zeros((len(flat), gaps.shape[1]))  # by each input, at fixed multipliers
    slopes[:, running], slopes[:, rows] = (
        flat @ coupon_tilts.T,
        flat @ (tilts @ by_recovery.reshape(rows, -1)),
    )
    for weight, payoff in ((protection, loss), (annuity, notional)):
        paid = (tilts[:, None] * payoff) @ moves[:-1, :nodes].transpose(0, 2, 1)
        slopes[:, rows + 1 :] += np.einsum("krn,rzn->kz", paid, weight)
    curvature = by_multipliers[:held] + np.diag(stiffness)
    scale = 1 / np.sqrt(np.maximum(curvature.diagonal(), 1e-100))[:, None]
    steps = -scale * _least_squares(scale * curvature * scale.T, scale * (gaps[fitted] + slopes[:held]))
    slopes += by_multipliers @ steps

    booked = still
    booked[fitted] += slopes[:held]
    if footing.index:
        booked[first:] = own
    booked *= (footing.left / (footing.bands[1] - footing.bands[0]))[:, None]
    moved = moves[-1] + (steps[:, :rows] @ move @ moves[:held].reshape(held, -1)).reshape(chain.law.shape)
    return Responses(slopes[held:], moved, booked, flat[:held])


def _least_squares(symmetric: Floats, right: Floats) -> Floats:
    """Rows that others imply make the matrix singular."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = np.abs(values) > _SINGULAR * np.abs(values).max()
    return np.asarray(vectors[:, kept] / values[kept] @ (vectors[:, kept].T @ right))


def _index_slopes(footing: Footing, inputs: int) -> tuple[Floats, Floats]:
    """By each input: the index's quoted contracts as booked on its own curve, and that curve's hazards."""
    index, first, rows = footing.index, len(footing.plan.quotes), len(footing.keys)
    assert index
    effects, count, settle = index.effects, len(index.quotes), footing.weights.settle[0]
    misses, own = np.zeros((2, count, inputs))
    misses[np.arange(count), first + np.arange(count)] = effects[:, 0]
    misses[:, rows] = effects[:, 1]
    coupons = np.where(index.plan.terms[3], index.quotes, index.plan.coupons)
    own[:, rows] = -(index.upfronts + coupons * index.annuities) * settle / (1 - index.recovery)
    if index.discount.shape == footing.discount.shape:
        misses[:, rows + 1 :], own[:, rows + 1 :] = np.split(effects[:, 2:], 2, axis=1)
    return own - misses, -index.inverse @ misses
