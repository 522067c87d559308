import numpy as np
import pytest
from msgspec.structs import replace
from scipy.integrate import solve_ivp

from core import CreditSettings
from core.credit.legs import Contract
from core.instruments.tranches import resolve_tranche
from core.models import Cir
from core.tranches.affine import PUBLISHED, Dynamics, riccati, transition
from core.tranches.backtest import Gains, measured, simulated_gains
from core.tranches.kalman import Belief, Measurement, filtered
from core.tranches.legs import contract_weights
from core.tranches.shifted import Shifted, unpassed
from core.tranches.simulation import factor_paths, loss_paths
from core.tranches.swaption import option_value
from core.tranches.zero_spreads import Observation
from tests.support.markets import typed
from tests.support.tranches import INDEX, MARKET, TRUTH, markets, tranche

LEVELS, YEARS, START = np.array([0.0, 0.02, 0.1, 0.6]), np.array([0.01, 0.7, 5.03, 10.0]), (0.2, 0.05)


def solved(dynamics, levels=LEVELS, years=YEARS):
    return riccati(dynamics, tuple(dynamics.falling(levels).tolist()), 10).at(years)


def assert_mean(draws, expected, weights=None):
    weights = np.full(len(draws), 1 / len(draws)) if weights is None else weights
    mean = weights @ draws
    assert abs(mean - expected) < 4 * np.sqrt(np.sum((weights * (draws - mean)) ** 2))


@pytest.mark.parametrize("dynamics", [*PUBLISHED.values(), TRUTH])
def test_riccati_solutions_match_an_ode_solver(dynamics):
    d, (beta_y, beta_z) = dynamics, dynamics.betas(dynamics.falling(LEVELS))

    def slope(_, flat):
        _, y, z = flat.reshape(3, -1)
        on_y = beta_y - (d.kappa_y + d.lambda_y) * y - d.sigma_y**2 * y**2 / 2
        on_z = beta_z + d.kappa_y * y - (d.kappa_z + d.lambda_z) * z - d.sigma_z**2 * z**2 / 2
        return np.concatenate([d.kappa_z * d.theta * z, on_y, on_z])

    expected = solve_ivp(slope, (0, 10), np.zeros(12), "DOP853", YEARS, rtol=1e-12, atol=1e-14).y
    assert solved(dynamics) == pytest.approx(
        expected.reshape(3, 4, -1).transpose(0, 2, 1), rel=1e-6, abs=2e-7
    )


def test_with_no_second_factor_the_numerical_solution_is_a_cir_bond():
    dynamics = replace(TRUTH, kappa_y=1e-12, lambda_z=0.1)
    own, _, on_z = solved(dynamics)[:, :, 0]
    speed, c = dynamics.kappa_z + 0.1, dynamics.c0
    cir = Cir(
        reversion=speed,
        level=c * dynamics.kappa_z * dynamics.theta / speed,
        volatility=c**0.5 * dynamics.sigma_z,
        start=c * 0.05,
    )
    assert np.exp(-own - 0.05 * on_z) == pytest.approx(cir.discount(YEARS), abs=1e-9)


@pytest.mark.parametrize("stress", [1.0, 5.0])
@pytest.mark.parametrize("dynamics", PUBLISHED.values())
def test_bond_prices_match_simulated_losses(dynamics, stress):
    random, levels = np.random.default_rng(1), np.linspace(0.002, 0.3, 30)
    factors = factor_paths(dynamics, START, 2.0, 50, 20_000, random, pricing=True)
    states, weights = loss_paths(dynamics, levels, factors, 2.0, random, stress)
    own, on_y, on_z = solved(dynamics, levels, np.array([2.0]))[:, 0]
    expected = np.exp(-2 * dynamics.alpha(levels) - own - on_y * START[0] - on_z * START[1])
    for level in (0, 3, 10):
        assert_mean(states[-1] <= level, expected[level], weights)


@pytest.mark.parametrize("kappa_z", [0.22, 0.52, 1.04], ids=["usual", "equal reversions", "twice the other"])
def test_conditional_moments_match_simulation(kappa_z):
    dynamics = replace(Dynamics(), kappa_z=kappa_z)
    y, z = factor_paths(dynamics, START, 1.5, 60, 60_000, np.random.default_rng(2), pricing=False)[-1]
    means = transition(dynamics, 1.5) @ [1, *START]
    dy, dz = y - means[0], z - means[1]
    for draws, expected in zip((y, z, dy * dy, dy * dz, dz * dz), means, strict=True):
        assert_mean(draws, expected)
    assert transition(dynamics, 1e6) @ [1, *START] == pytest.approx(Belief.stationary(dynamics))


def test_a_step_is_the_textbook_kalman_update_and_a_gap_only_moves_on():
    last = Belief(0.05, 0.02, 4e-4, 1e-4, 2e-4)
    observed = [
        Observation(0, 0.03, 0, 0.03, 5.0, 0.15),
        Observation(0.03, 0.06, 0.03, 0.06, 5.0, 0.04),
        Observation(0.12, 0.22, 0.12, 0.22, 7.0, 0.004),
    ]
    moments, seen = transition(TRUTH, 0.1), Measurement.of(TRUTH, np.array(observed))
    ahead, carry, loadings = moments @ [1, *last[:2]], moments[:2, 1:], np.column_stack(seen[1:3])
    spread = carry @ np.array(last)[[[2, 3], [3, 4]]] @ carry.T + ahead[[[2, 3], [3, 4]]]
    assert filtered(TRUTH, last, 0.1, []) == pytest.approx([*ahead[:2], *spread.ravel()[[0, 1, 3]]])
    gain = spread @ loadings.T @ np.linalg.inv(loadings @ spread @ loadings.T + np.diag(seen.noise**2))
    expected = [
        *(ahead[:2] + gain @ (seen.gap - loadings @ ahead[:2])),
        *(spread - gain @ loadings @ spread).ravel()[[0, 1, 3]],
    ]
    assert filtered(TRUTH, last, 0.1, observed) == pytest.approx(expected, rel=1e-8)


def test_the_shift_gives_back_the_surface():
    surface = markets(MARKET)[2][INDEX].surface
    model, nodes = Shifted(Dynamics(), START, surface.footing.losses), surface.footing.nodes
    years = (nodes - nodes[0]) / 365
    shifted = np.diff(years) @ model.shifts(nodes, surface.law)
    paths = factor_paths(Dynamics(), START, years[-1], 100, 20_000, np.random.default_rng(4), pricing=True)
    summed = np.trapezoid(paths, dx=years[-1] / 100, axis=0).T @ Dynamics().betas(
        Dynamics().falling(model.levels)
    )
    for level in (2, 10, 40):
        assert_mean(np.exp(-shifted[level] - summed[:, level]), unpassed(surface.law)[-1, level])


@pytest.mark.history
def test_the_variance_minimising_ratio_minimises_the_simulated_variance():
    gains = simulated_gains(Dynamics(), START, 21, 12_000, 5, stress=100.0, pricing=True)
    own, hedge = (
        gains.gains[:, :, :-1].sum(axis=0),
        (gains.ratios["variance_minimising"] * gains.gains[:, :, -1:])[:, :, :-1].sum(axis=0),
    )
    for column in range(6):
        assert_mean(own[:, column], 0.0, gains.weights)  # gains are martingales
        assert_mean((own[:, column] - hedge[:, column]) * hedge[:, column], 0.0, gains.weights)
    variances = {scale: gains.weights @ (own - scale * hedge) ** 2 for scale in (0, 0.6, 1, 1.4)}
    assert all((variances[1] < variances[scale]).all() for scale in (0, 0.6, 1.4))


def test_an_option_on_the_models_own_surface_matches_a_simulation_of_its_losses():
    curves, _, losses = markets(MARKET)
    nodes, discount = losses[INDEX].surface.footing.nodes, curves["EUR-ESTER"]
    model, random = Shifted(Dynamics(), START, losses[INDEX].surface.footing.losses), np.random.default_rng(6)

    def standing(years, factors):
        own, on_y, on_z = solved(Dynamics(), model.levels, years)
        exponents = own + years[:, None] * Dynamics().alpha(model.levels)
        return np.exp(-exponents - np.multiply.outer(factors[0], on_y) - np.multiply.outer(factors[1], on_z))

    def law(chances):
        return np.diff(chances, prepend=0, append=1)

    terms = tranche(type="tranche_swaption", option="payer", expiry="2027-09-20", coupon=0.08)
    position = resolve_tranche(typed(terms), CreditSettings())
    value = option_value(position, model, nodes, law(standing((nodes - nodes[0]) / 365, START)), discount).pv

    years = (position.option.expiry - nodes[0]) / 365
    factors = factor_paths(Dynamics(), START, years, 40, 6000, random, pricing=True)
    states = loss_paths(Dynamics(), model.levels, factors, years, random).states[-1]
    dates, protection, annuity = contract_weights(Contract(position.start, position.end), discount)
    later = law(standing((dates - dates[0]) / 365, factors[-1]) * (np.arange(125) >= states[:, None, None]))
    loss, notional = model.losses.payoffs(*np.array(position.band))
    forward = later @ loss @ protection[0] - 0.08 * (later @ notional @ annuity[0] - notional[states] / 360)
    assert_mean(np.maximum(forward, 0), value)
    assert value > 1.2 * max(forward.mean(), 0)


def test_a_day_with_no_ratio_is_left_out_and_not_scored_as_unhedged():
    index = np.random.default_rng(1).normal(size=(40, 1, 1))
    late, never = np.full((2, 40, 1, 2), np.nan)
    late[10:] = 3.0
    gains = Gains(
        ["0-3%"], np.concatenate([3 * index, index], axis=2), {"late": late, "never": never}, np.ones(1)
    )
    hedged = gains.hedged()
    late, never = (measured(hedged[name], hedged["unhedged"], gains.weights) for name in ("late", "never"))
    assert np.ravel(late) == pytest.approx([0, 0, 0, 0, 30], abs=1e-12)
    assert np.ravel(never) == pytest.approx([np.nan] * 4 + [0], nan_ok=True)
