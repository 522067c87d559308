"""Default probabilities from a one-year rating transition matrix (Filipović, Fixed Income Models, 13.1.1)."""

import math
from functools import partial

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.default_models.comparison import Comparison, Report
from core.market.default_terms import Transitions

_HORIZON_YEARS = 5  # the most traded maturity, at which a market is said to trade like a rating
_LEAST = 1e-300


def rating_defaults(transitions: Transitions, years: Floats) -> Floats:
    """By each horizon; (ratings, horizons).

    Ratings form a Markov chain, so survival for ``n`` whole years is ``Q^n 1``, with ``Q`` the matrix less
    its column of default. Within a year the hazard is flat: most published matrices have no generator.
    """
    moves = np.array(transitions.matrix)[:, :-1]
    alive = [np.ones(len(moves))]
    for _ in range(math.ceil(years.max())):
        alive.append(moves @ alive[-1])
    logs = np.log(np.clip(alive, _LEAST, 1)).T
    return np.asarray(-np.expm1([np.interp(years, np.arange(len(alive)), each) for each in logs]))


def rating_report(curve: HazardCurve, rating: str, transitions: Transitions) -> Report:
    comparison, row = Comparison(curve), transitions.ratings.index(rating)
    every = partial(rating_defaults, transitions)
    values = comparison.beside(lambda years: every(years)[row])
    own, market = (_summed(values[name]) for name in ("default_probabilities", "market_probabilities"))
    horizon = np.array([comparison.today + 365 * _HORIZON_YEARS])
    distances = np.log(_summed(every(comparison.years(horizon))[:, 0]) / _summed(comparison.market(horizon)))
    return Report(
        {
            "rating": rating,
            "implied_rating": transitions.ratings[int(np.abs(distances).argmin())],
            **values,
            "hazard_ratios": np.where(own > _LEAST, market / own, np.nan).tolist(),
        }
    )


def _summed(defaults: Floats) -> Floats:
    """The hazard's integral."""
    return np.asarray(np.maximum(-np.log(np.maximum(1 - np.asarray(defaults), _LEAST)), _LEAST))
