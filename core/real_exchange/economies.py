"""Two three-factor economies and a lognormal exchange rate, as one Gaussian state.

The rate ``e`` is in domestic money for a unit of foreign, and its log drifts at the difference of the two
nominal short rates. This gives Eksi's chapter 4 the deterministic volatilities that its formulas assume.
"""

from functools import lru_cache

import numpy as np

from core.errors import InputError
from core.inflation.gaussian import Gaussian
from core.inflation.resolve import no_model
from core.inflation.settings import Indices
from core.inflation.sheet import VOL_STEP, Model
from core.inflation.three_factor import ACCOUNT, INDEX, NOMINAL, three_factor
from core.real_exchange.settings import Joined, RealExchange, RealPairs

# The state is the domestic model's, then the three foreign factors, then the log of the rate.
FOREIGN = ACCOUNT + 1
FOREIGN_INDEX, EXCHANGE = FOREIGN + INDEX, FOREIGN + 3

_DRIVEN = [0, 1, 2, FOREIGN, FOREIGN + 1, FOREIGN + 2, EXCHANGE]
_ROUNDING = 1e-12


def joined(home: str, abroad: str, indices: Indices, pairs: RealPairs) -> Joined:
    """Raises ``InputError`` that says what the config lacks. A pair's model serves both ways round."""
    links = pairs.get((home, abroad), RealExchange()), pairs.get((abroad, home), RealExchange()).reversed()
    if (link := next((each for each in links if each.fx_vol), None)) is None:
        raise InputError(f"it needs fx_vol in the config, under [real_exchange.{home}-{abroad}]")
    own, theirs = indices[home].model, indices[abroad].model
    if own is None or theirs is None:
        raise InputError(no_model(abroad if own else home))
    return Joined(own, theirs, link)


@lru_cache(maxsize=64)
def two_economies(settings: Joined) -> Model:
    """Its vega is for the FX vol.

    The change from the foreign measure to the domestic one moves only means, so it does not show here.
    """
    home, abroad, link = three_factor(settings.home), three_factor(settings.abroad), settings.link
    correlation, across = np.eye(len(_DRIVEN)), np.array(link.cross_correlations)
    correlation[:-1, :-1] = np.block([[home.correlation, across], [across.T, abroad.correlation]])
    correlation[-1, :-1] = correlation[:-1, -1] = (*link.domestic_correlations, *link.foreign_correlations)
    if (least := np.linalg.eigvalsh(correlation)[0]) < -_ROUNDING:
        raise InputError(
            f"the correlations cannot all hold at once: their matrix has the eigenvalue {least:.3g}. "
            "Move some of them towards zero"
        )
    drift = np.zeros((EXCHANGE + 1, EXCHANGE + 1))
    drift[:FOREIGN, :FOREIGN], drift[FOREIGN:EXCHANGE, FOREIGN:EXCHANGE] = home.state.drift, abroad.drift
    drift[EXCHANGE, [NOMINAL, FOREIGN + NOMINAL]] = 1.0, -1.0

    def state(fx_vol: float) -> Gaussian:
        vols, noise = np.concatenate([home.vols, abroad.vols, [fx_vol]]), np.zeros_like(drift)
        noise[np.ix_(_DRIVEN, _DRIVEN)] = correlation * np.outer(vols, vols)
        return Gaussian(drift, noise)

    assert link.fx_vol
    return Model(state(link.fx_vol), state(link.fx_vol + VOL_STEP))
