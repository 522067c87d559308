import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from core.errors import InputError
from core.inflation.gaussian import Price, Reading
from core.inflation.settings import ThreeFactorSettings
from core.inflation.three_factor import ACCOUNT, INDEX, ConstantFitter, ThreeFactor, three_factor

VOLS = {"nominal_vol": 0.012, "real_vol": 0.01, "index_vol": 0.02, "correlations": (0.6, 0.2, -0.3)}
COUPLED = three_factor(
    ThreeFactorSettings(**VOLS, nominal_drift=(-0.3, 0.1, -0.02), real_drift=(0.05, -0.2, 0.01))
)
APART = three_factor(ThreeFactorSettings(**VOLS, nominal_drift=(-0.1, 0, 0), real_drift=(0, -0.2, 0)))
CONSTANTS = np.array([0.03, 0.01, 0.009, 0.001])  # the two short rates, and the first two entries of B


def level(model):
    return np.array([*CONSTANTS[2:], -model.noise[2, 2] / 2])


def riccati(model, years, linked):
    """Eksi's equations 3.13 and 3.14, solved numerically: phi, then psi, at each of the rising times."""

    def slope(_, both):
        psi = both[1:]
        return [psi @ model.noise @ psi / 2 + level(model) @ psi, *(model.drift.T @ psi - [1, 0, 0])]

    start = [0.0, 0.0, 0.0, float(linked)]
    return solve_ivp(slope, (0, years[-1]), start, t_eval=years, rtol=1e-12, atol=1e-14, method="DOP853").y.T


def simulated(model, years, steps, paths):
    """The factors and the bank account's log at each step. Noise enters at the middle of a step."""
    step, draw = years / steps, np.random.default_rng(3)
    half, root = expm(model.drift * step / 2), np.linalg.cholesky(model.noise * step)
    state, account = np.tile([*CONSTANTS[:2], 0.0], (paths, 1)), np.zeros(paths)
    yield state, account
    for _ in range(steps):
        later = (state @ half.T + level(model) * step + draw.standard_normal((paths, 3)) @ root.T) @ half.T
        state, account = later, account + (state[:, 0] + later[:, 0]) * step / 2
        yield state, account


@pytest.mark.parametrize("model", [COUPLED, APART])
def test_bonds_and_their_loadings_solve_the_riccati_equations(model):
    days = np.array([1, 255, 256, 3650, 18250])
    constant, slopes = model.bond_logs(days)
    nominal, linked = (riccati(model, days / 365, each) for each in (False, True))
    expected = np.concatenate([nominal, linked])[:, :3] @ [1, *CONSTANTS[:2]]
    assert constant + slopes @ CONSTANTS == pytest.approx(expected, abs=1e-10)
    assert model.bond_loadings(days) == pytest.approx(nominal[:, 1:], abs=1e-9)
    assert model.bond_loadings(days) + model.index_loadings(days) == pytest.approx(linked[:, 1:], abs=1e-9)


def test_simulation_gives_back_both_bonds_and_the_real_bank_account():
    paths = list(simulated(COUPLED, 10, 60, 20_000))
    (state, account), real = paths[-1], np.trapezoid([each[:, 1] for each, _ in paths], dx=10 / 60, axis=0)
    constant, slopes = COUPLED.bond_logs(np.array([3650]))
    payoffs = np.exp([-account, state[:, 2] - account, state[:, 2] + real - account])
    errors = payoffs.mean(axis=1) - [*np.exp(constant + slopes @ CONSTANTS), 1.0]
    assert (np.abs(errors) < 3 * payoffs.std(axis=1) / np.sqrt(20_000)).all()


def test_the_fit_finds_the_constants_that_made_the_curves():
    days = 365 * np.arange(1, 31)
    logs = (riccati(COUPLED, days / 365, each)[:, :3] @ [1, *CONSTANTS[:2]] for each in (False, True))
    *found, errors = ConstantFitter(COUPLED, days).fit(*logs)
    assert found == pytest.approx(CONSTANTS, abs=1e-10)
    assert np.abs(errors).max() < 1e-11


def test_year_on_year_convexity_is_that_of_jarrow_and_yildirim():
    (nominal, real, index), (a, b) = APART.vols, (0.1, 0.2)
    days = 365 * np.array([1, 5, 29])

    def decay(speed, years):
        return (1 - np.exp(-speed * years)) / speed

    t, with_nominal, with_index = days / 365, 0.6, -0.3
    # Their closed form, where the two short rates revert apart.
    cross = with_nominal * nominal / (a + b)
    expected = (
        real
        * decay(b, 1)
        * (
            decay(b, t) * (with_index * index - real * decay(b, t) / 2 + cross * (1 + b * decay(a, t)))
            - cross * decay(a, t)
        )
    )
    prices = [
        Price(Reading(INDEX, each, power), [Reading(ACCOUNT, each, -1.0)])
        for each, power in ((days + 365, 1.0), (days, -1.0))
    ]
    found = APART.state.convexity(prices, Reading(ACCOUNT, days + 365, -1.0))
    assert found == pytest.approx(expected, rel=1e-10)


def test_the_hedging_test_agrees_with_the_theorem_on_eigenvectors():
    draw, verdicts = np.random.default_rng(1), []
    for _ in range(400):
        drift = draw.uniform(-0.5, 0.5, (2, 3)) * (draw.random((2, 3)) < 0.6)
        model = ThreeFactor(drift, [0.01] * 3, np.eye(3))
        roots, vectors = np.linalg.eig(model.drift.T)
        if np.iscomplexobj(roots) or abs(np.linalg.det(vectors)) < 1e-6:
            continue  # the theorem is silent
        pairs = (0, 1), (0, 2), (1, 2)
        apart = all(abs(roots[i] - roots[j]) > 1e-9 for i, j in pairs)
        sizes = [np.linalg.det(np.column_stack([vectors[:, i], vectors[:, j], [1, 0, 0]])) for i, j in pairs]
        verdicts.append(apart and np.abs(sizes).min() > 1e-12)
        assert (model.span == 3) == verdicts[-1]
    assert 30 < sum(verdicts) < len(verdicts) - 30


@pytest.mark.parametrize(
    ("drift", "span"),
    [
        ([[-0.1, 0, 0], [0.3, -0.2, 0.1]], 1),
        ([[-0.1, 0.05, 0], [0.3, -0.2, 0]], 2),
        ([[-0.3, 0.1, -0.03], [0, -0.3, 0]], 2),  # the determinant's terms cancel
        ([[-0.2, 0, -0.01], [0, -0.1, 0]], 3),  # a threefold eigenvalue with too few eigenvectors
        ([[-0.1, 0, -0.5], [0, -0.2, 0]], 3),  # complex eigenvalues
    ],
)
def test_the_span_is_the_rank_of_the_nominal_bonds_loadings(drift, span):
    model = ThreeFactor(drift, [0.01] * 3, np.eye(3))
    loadings = riccati(model, np.arange(1.0, 12), False)[:, 1:]
    assert model.span == np.linalg.matrix_rank(loadings, tol=1e-8) == span


def hedging_errors(model, steps):
    """Of a five-year linked bond over a year, in a portfolio that finances itself: unhedged, and hedged."""
    left = np.arange(365, -1, -(365 // steps))
    maturities = 365 * np.array([4, 4, 7, 11])  # from the year's end: the linked bond, then the nominal ones
    tables = [
        riccati(model, (each + left[::-1]) / 365, place == 0)[::-1] for place, each in enumerate(maturities)
    ]
    values = [
        np.exp([table[step, 0] + state @ table[step, 1:] - account for table in tables])
        for step, (state, account) in enumerate(simulated(model, 1, steps, 2000))
    ]
    gains = 0.0
    for days, now, later in zip(left, values, values[1:], strict=False):
        life = maturities + days
        loadings = model.bond_loadings(life[:1]) + model.index_loadings(life[:1])
        gains += now[0] * (model.hedger(life[1:]).hedge(loadings)[0][0] @ (later[1:] / now[1:] - 1))
    change = (values[-1][0] - values[0][0]) / values[0][0]
    return change.std(), (change - gains / values[0][0]).std()


def test_three_nominal_bonds_replicate_a_linked_bond_where_the_test_says_so():
    (unhedged, coarse), (_, fine) = hedging_errors(COUPLED, 5), hedging_errors(COUPLED, 365)
    # All that is left is the error of hedging in steps, which falls at least as the root of their length.
    assert fine < coarse * np.sqrt(5 / 365)
    assert fine < unhedged / 50


def test_otherwise_what_is_left_is_the_stated_vol():
    life = np.array([round(4.5 * 365)])
    hedger = APART.hedger(life + 365 * np.array([0, 3, 7]))
    _, stated = hedger.hedge(APART.bond_loadings(life) + APART.index_loadings(life))
    unhedged, hedged = hedging_errors(APART, 73)
    assert hedged == pytest.approx(stated[0], rel=3 / np.sqrt(2 * 2000))
    assert unhedged / 2 < hedged < unhedged


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"correlations": (0.9, 0.9, -0.9)}, "cannot all hold"),
        ({"nominal_drift": (-0.1, 0, 0.05)}, "explode"),
    ],
)
def test_settings_that_make_no_model_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        three_factor(ThreeFactorSettings(**VOLS | changes))
