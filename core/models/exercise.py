"""European options for the models that give each flow's chance of exercise, from which value and risk follow.

An option is worth the sum of its flows' values today, each times the chance of exercise with that flow as
numeraire. The boundary of exercise is the best one, so moving it is worth nothing: the same chances are
the deltas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.kind import Claim, Estimate, Pricer
from core.models.model import ClosedForm
from core.models.option_flows import OptionFlows
from core.models.payoffs import Payoffs
from core.models.pieces import Pieces

_DIGITS = 9  # of a time in years; flows that agree to these are one flow


class Stakes(NamedTuple):
    """What options may take. ``payoffs.amount`` is each flow's value today.

    A flow with ``periods`` above zero is the index's growth over that many years from its own, paid at their
    end. Any other moves as a bond does.
    """

    payoffs: Payoffs
    periods: Floats


Chances = Callable[[Floats, Stakes], Floats]  # from the parameters' values to a chance for each flow


def chance_pricer(chances: Chances, flows: OptionFlows, discounts: Discounts, spread: bool) -> Pricer:
    """With ``spread``, a term index moves apart from the discount curve."""
    stakes, copies = _distinct(_stakes(flows, Pieces.of(flows, discounts), spread)[0])
    return lambda values: stakes.payoffs.total(stakes.payoffs.amount * chances(values, stakes))[copies]


def chance_estimate(chances: Chances, values: Floats, claim: Claim, spread: bool) -> Estimate:
    """With its slopes, which cost next to nothing."""
    _, flows, discounts = claim
    pieces = Pieces.of(flows, discounts)
    stakes, flow = _stakes(flows, pieces, spread)
    by_pv = chances(values, stakes)[flow]
    if not np.isfinite(pv := float(pieces.pv @ by_pv)):
        raise InputError("the model gives it no finite value at these parameters; narrow their bounds")
    return Estimate(pv, 0.0, *pieces.slopes(by_pv, flows, discounts))


def closed_estimate(model: ClosedForm, claim: Claim, slopes: bool) -> Estimate:
    """Under a short-rate model that keeps the curves."""
    if not slopes:
        return Estimate(float(model.options(claim.flows.payoffs(claim.discounts)).sum()))
    return chance_estimate(
        lambda _, stakes: model.chances(stakes.payoffs, stakes.payoffs.amount),
        np.empty(0),
        claim,
        spread=False,
    )


def _stakes(flows: OptionFlows, pieces: Pieces, spread: bool) -> tuple[Stakes, Ints]:
    """The pieces that move alike are summed. Also gives each piece's flow."""
    floating, count = flows.floating, len(flows.expiry)
    years, periods = pieces.pay - flows.lags[pieces.owner], np.zeros(len(pieces.pay))
    length = floating.end - floating.start
    years[: len(length)] = np.maximum(years[: len(length)] - length, flows.expiry[floating.owner])
    if spread and not flows.compounded:
        periods[: len(length)] = length
    first, flow = _alike(np.stack([pieces.owner, years.round(_DIGITS), periods.round(_DIGITS)]))
    owner, pv = pieces.owner[first], np.asarray(np.bincount(flow, pieces.pv), float)
    starts, paired = np.searchsorted(owner, np.arange(count)), flows.caplets and len(first) == 2 * count
    payoffs = Payoffs(flows.expiry, flows.tail, starts, owner, years[first], pv, paired)
    return Stakes(payoffs, periods[first]), flow


def _distinct(stakes: Stakes) -> tuple[Stakes, Ints]:
    """The caps of one strike share most of their caplets. Also gives each option's place among those left."""
    (expiry, tail, _, _, years, pv, paired), periods = stakes
    if not paired:
        return stakes, np.arange(len(expiry))
    kept, copies = _alike(
        np.vstack([expiry, tail, *(each.reshape(-1, 2).T for each in (years, pv, periods))])
    )
    flow, places = (2 * kept[:, None] + np.arange(2)).ravel(), np.arange(len(kept))
    payoffs = Payoffs(expiry[kept], tail[kept], 2 * places, places.repeat(2), years[flow], pv[flow], True)
    return Stakes(payoffs, periods[flow]), copies


def _alike(columns: Floats) -> tuple[Ints, Ints]:
    """One of each distinct column, in sorted order, and each column's place among those."""
    order = np.lexsort(columns[::-1])
    fresh = np.append(True, np.diff(columns[:, order], axis=1).any(axis=0))
    places = np.empty(len(order), np.int64)
    places[order] = np.cumsum(fresh) - 1
    return order[fresh], places
