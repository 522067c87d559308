import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.sparse import diags, identity
from scipy.sparse.linalg import splu

from core import InputError
from core.models.dothan import Dothan, DothanPlusPlus
from tests.support.market_models import CURVE, bond, caplets, european, swap_values

USUAL, WILD = (
    Dothan(drift=0.03, volatility=0.25, start=0.025),
    Dothan(drift=-0.05, volatility=0.7, start=0.06),
)


class CrankNicolson:
    """The textbook scheme on a fine grid of the rate's logarithm, whose middle is today's rate."""

    def __init__(self, model, steps_a_year=50):
        logs, step = np.linspace(-16, 16, 4001, retstep=True)
        spread, drift = model.volatility**2 / 2 / step**2, (model.drift - model.volatility**2 / 2) / 2 / step
        self.rates, self.steps_a_year = np.minimum(model.start * np.exp(logs), 50), steps_a_year
        middle = -2 * spread - self.rates
        middle[0] += spread - drift
        half = diags([spread - drift, middle, spread + drift], [-1, 0, 1], (4001, 4001)) / steps_a_year / 2
        self.solve = splu((identity(4001) - half).tocsc()).solve

    def back(self, values, years):
        values = self.solve(self.solve(values * np.ones(4001)))  # two implicit half steps damp a kink
        for _ in range(round(years * self.steps_a_year) - 1):
            values = 2 * self.solve(values) - values
        return values


@pytest.mark.parametrize(
    "model", [USUAL, pytest.param(WILD, marks=pytest.mark.history)], ids=["usual", "wild"]
)
def test_bonds_and_their_options_match_a_finite_difference_solution(model):
    grid = CrankNicolson(model)
    assert model.discount(30.0) == pytest.approx(grid.back(1.0, 30)[2000], abs=2e-6)
    for expiry, term in ((1, 0.5), (2, 5), (10, 10)):
        bonds = grid.back(1.0, term)
        later = CubicSpline(np.log(grid.rates[1000:2600]), bonds[1000:2600])(np.log(0.043))
        assert model.bond(expiry, expiry + term, np.array([0.043])) == pytest.approx(later, abs=2e-6)
        for moneyness in (1.0, 1 - 0.01 * term):
            strike = moneyness * float(model.discount(expiry + term) / model.discount(expiry))
            expected = grid.back(np.maximum(strike - bonds, 0), expiry)[2000]
            found = model.bond_option(expiry, expiry + term, strike, put=True)
            assert found == pytest.approx(expected, rel=5e-4)


def test_with_no_volatility_a_bond_is_that_of_a_rate_that_grows_exponentially():
    years = np.array([0.0, 0.003, 0.4, 7.1, 30, 70])
    expected = np.exp(-0.02 * np.expm1(0.03 * years) / 0.03)
    assert Dothan(drift=0.03, volatility=1e-4, start=0.02).discount(years) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize(
    "model",
    [USUAL, DothanPlusPlus(curve=CURVE, drift=0.03, volatility=0.25, start=0.025)],
    ids=["own", "shifted"],
)
def test_simulation_gives_back_bonds_swaptions_and_compounded_caplets(model):
    factors, discount = model.simulate([1.0, 2.0, 2.25], 40_000, seed=4)
    swaption = european(2, 5, 0.03).flows.payoffs(CURVE)
    swap = swaption.amount @ np.array([model.bond(2.0, years, factors[1]) for years in swaption.years])
    caplet = caplets(2, 2.25, 0.027, period=0.25).flows.payoffs(CURVE)._replace(tail=np.array([0.25]))
    for draws, expected in (
        (factors[1, :, 0], 0.025 * np.exp(0.06)),
        (discount[2], model.discount(2.25)),
        (discount[1] * model.bond(2.0, 12.0, factors[1]), model.discount(12.0)),
        (discount[1] * np.maximum(swap, 0), model.options(swaption)[0]),
        (np.maximum(caplet.amount @ discount[1:], 0), model.options(caplet)[0]),
    ):
        assert abs(draws.mean() - expected) < 3 * draws.std() / np.sqrt(len(draws))


@pytest.mark.parametrize("strike", [-0.02, 0.03, 0.5])
def test_the_shifted_model_keeps_the_curve_so_that_parity_gives_the_swap(strike):
    model = DothanPlusPlus(curve=CURVE, drift=0.0, volatility=0.3, start=0.02)
    assert model.discount(12.3) == bond(12.3)
    for expiry in (0.0, 0.003, 5.0):
        payer, receiver = (european(expiry, 10, strike, sign=sign, basis=0.002) for sign in (1, -1))
        (paying,), (receiving,) = (model.options(each.flows.payoffs(CURVE)) for each in (payer, receiver))
        assert min(paying, receiving) >= 0
        assert paying - receiving == pytest.approx(swap_values(payer)[0], abs=1e-12)


def test_a_shift_that_would_multiply_the_tables_error_gives_no_number():
    model = DothanPlusPlus(curve=CURVE, drift=0.3, volatility=0.05, start=0.15)
    values = model.options(caplets(1, 30, 0.03).flows.payoffs(CURVE))
    assert (np.isfinite(values[:10]).all(), np.isnan(values[30:]).all()) == (True, True)


def test_a_rate_that_is_not_positive_is_refused():
    with pytest.raises(InputError, match=r"start is -0\.01"):
        Dothan(drift=0.0, volatility=0.2, start=-0.01)
