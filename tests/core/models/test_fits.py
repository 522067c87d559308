from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from core import build_curves, build_surfaces
from core.models import model_values
from core.models.basket import BasketReader
from core.models.calibration import fit_model
from core.models.kind import ModelSettings
from core.models.settings import kind_of
from core.volatility.runs import Runs
from tests.support.markets import ESTER, SIX, TODAY, quotes
from tests.support.options import CAPS, vols

RATES = quotes(ESTER, SIX)
G2 = {
    "reversion_1": 0.6,
    "volatility_1": 0.009,
    "reversion_2": 0.06,
    "volatility_2": 0.011,
    "correlation": -0.8,
}
TRUTHS = {
    "ho-lee": {"volatility": 0.007},
    "hull-white": {"reversion": 0.04, "volatility": 0.009},
    "cirpp": {"reversion": 0.1, "level": 0.05, "volatility": 0.05, "start": 0.03},
    "g2pp": G2,
}


def fitted(name, market, last=None, cold_every=100, **settings):
    surfaces, chosen = build_surfaces(build_curves(TODAY, "EUR", market), market), ModelSettings(**settings)
    return fit_model(
        kind_of(f"EUR-{name}")(chosen), BasketReader(chosen).read(list(surfaces.values())), last, cold_every
    )


def premiums_of(name):
    market = RATES | {key: vol for key, vol in vols("CAP").items() if key.endswith(("/0.02", "/0.04"))}
    curves = build_curves(TODAY, "EUR", market)
    surface, model = (
        build_surfaces(curves, market)[CAPS],
        kind_of(f"EUR-{name}").model(curve=curves[ESTER], **TRUTHS[name]),
    )
    values = model_values(
        model, curves, [surface.hedge_trade(row, 1.0) for row in range(len(surface.quotes))]
    )
    return RATES | {key.replace("RATE_NVOL", "PRICE"): value for key, value in values.items()}


@pytest.mark.parametrize("errors", ["vol", "price"])
@pytest.mark.parametrize("name", TRUTHS)
def test_a_fit_finds_the_parameters_that_made_the_prices(name, errors):
    fit = fitted(name, premiums_of(name), quotes=("*",), errors=errors)
    assert np.abs(fit.vol_errors).max() < 1e-7
    assert fit.parameters == pytest.approx(TRUTHS[name], rel=0.02)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_a_model_with_no_shift_is_fitted_to_the_zero_rates_too(name):
    fit = fitted(name, RATES | vols())
    assert (len(fit.keys), len(fit.zero_errors)) == (35, 9)
    assert max(np.abs(fit.vol_errors).max(), np.abs(fit.zero_errors).max()) < 0.003


def test_bounds_hold_and_equal_ones_fix_a_parameter():
    fit = fitted(
        "hull-white", RATES | vols(), bounds={"reversion": (0.03, 0.03), "volatility": (0.001, 0.005)}
    )
    assert (fit.parameters, fit.at_bounds) == ({"reversion": 0.03, "volatility": 0.005}, ["volatility"])


def test_parameters_hardly_move_with_a_small_tick_and_keep_their_order():
    random, market = np.random.default_rng(1), RATES | vols()
    fits = [fitted("g2pp", market)]
    for _ in range(8):
        market = market | {key: vol + random.normal(0, 5e-6) for key, vol in vols().items()}
        fits.append(fitted("g2pp", market, fits[-1], cold_every=5))
    values = np.array([list(fit.parameters.values()) for fit in fits])
    assert np.abs(values[1:] / values[:-1] - 1).max() < 0.05
    assert (values[:, 0] > values[:, 2]).all()
    assert [fit.warm_fits for fit in fits] == [0, 1, 2, 3, 4, 0, 1, 2, 3]


def test_a_cold_search_escapes_a_poor_optimum():
    market = RATES | vols()
    stuck = dict.fromkeys(G2, 1e-4) | {"volatility_1": 1e-5, "volatility_2": 0.006, "correlation": 0.0}
    poor = fitted("g2pp", market, bounds={name: (value, value) for name, value in stuck.items()})
    assert fitted("g2pp", market, poor, cold_every=1).error == pytest.approx(
        fitted("g2pp", market).error, rel=0.03
    )
    assert fitted("g2pp", market).error < poor.error / 2


def test_g2pp_refits_the_caps_of_the_thesis_within_007_vol_points():
    """Its table 4.1. The day's curve is not given; zero rates that rise from 4.6% to 5.8% stand in."""
    table = {2: 0.162, 3: 0.164, 4: 0.163, 5: 0.1605, 7: 0.1555, 10: 0.1475, 15: 0.135, 20: 0.126}
    market = {f"CAPFLOOR/RATE_LNVOL/EUR/{years}Y/6M/1/1/0": vol for years, vol in table.items()}
    market["CAPFLOOR/RATE_LNVOL/EUR/1Y/3M/1/1/0"] = 0.152
    for years in (0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 21):
        zero, day = 0.058 - 0.012 * np.exp(-years / 7), TODAY + timedelta(days=round(365 * years))
        for tenor in ("3M", "6M"):
            market[f"DISCOUNT/RATE/EUR/EUR-EURIBOR-{tenor}/{day}"] = np.exp(-zero * (day - TODAY).days / 365)
    fit = fitted("g2pp", market, errors="price", quotes=("*",))
    surfaces = build_surfaces(build_curves(TODAY, "EUR", market), market).values()
    for key, price in zip(fit.keys, fit.prices + fit.price_errors, strict=True):
        (surface,) = (each for each in surfaces if key in each.plan.keys)
        row = surface.plan.keys.index(key)
        caplets = Runs(np.zeros(1, int), surface.grid.whole.count[[row]]).item
        terms = [each[caplets] for each in (surface.forward, surface.rates.root_years, surface.annuity)]

        def miss(vol, strike=surface.strip.strikes[row], terms=terms, price=price):
            caplet = zip(*terms, strict=True)
            return (
                sum(ql.blackFormula(ql.Option.Call, strike, f, vol * root, a) for f, root, a in caplet)
                - price
            )

        assert brentq(miss, 0.01, 1) == pytest.approx(market[key], abs=0.0007), key
