"""Turns quoted spreads into upfronts, as the market does: on the flat hazard that has that par spread."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.legs import Legs, Rates

_FLAT = (0,)
_LAST_STEP = 1e-8  # Newton's error is about its square
_MAX_STEPS = 50


class Converted(NamedTuple):
    """Today's value of each clean upfront, and its derivatives by the spread, the recovery and the rates."""

    value: Floats
    by_spread: Floats
    by_recovery: Floats
    by_rates: Floats


def convert(
    legs: Legs, rates: Rates, contract: Ints, spread: Floats, coupon: Floats, loss: Floats
) -> Converted:
    """Arrays are by quote. ``loss`` is one less the recovery."""
    rows = np.arange(len(contract))
    picks = np.eye(len(legs.accrued))[contract]
    rebate, hazard = legs.accrued[contract] * rates.settle, spread / loss * 365 / 360
    settled = False
    for _ in range(_MAX_STEPS):
        state = legs.at(hazard[:, None], _FLAT, rates)
        protection, annuity = state.protection[rows, contract], state.annuity[rows, contract] - rebate
        by_hazard, by_rates = legs.slopes(state, rows, picks * loss[:, None], -picks * spread[:, None])
        if settled:
            break
        step = (spread * annuity - loss * protection) / by_hazard[:, 0]
        hazard, settled = hazard + step, not (np.abs(step) > _LAST_STEP).any()
    annuity_by_hazard, annuity_by_rates = legs.slopes(state, rows, 0 * picks, picks)
    rebate_by_rates = rebate[:, None] * legs.at_settlement
    gap = spread - coupon
    pull = gap * annuity_by_hazard[:, 0] / by_hazard[:, 0]
    return Converted(
        gap * annuity,
        annuity * (1 + pull),
        pull * protection,
        gap[:, None] * (annuity_by_rates - rebate_by_rates)
        - pull[:, None] * (by_rates + spread[:, None] * rebate_by_rates),
    )
