import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core.dates.days import to_date
from core.default_models.affine import AffineJumps, affine_report
from core.errors import InputError
from core.market.default_terms import AffineSettings
from core.models.cir import Cir
from tests.support.credit import ACME
from tests.support.markets import TODAY
from tests.support.risky_dates import BOND, HUMPED, daily_spread, hazard_set, risky_config

PROCESS = {"start": 0.02, "level": 0.04, "reversion": 0.4, "volatility": 0.2}


def model(dates=(1.0, 2.5), constants=(0.01, 0.0), loadings=(2.0, 5.0), **process):
    arrays = {"dates": np.array(dates), "constants": np.array(constants), "loadings": np.array(loadings)}
    return AffineJumps(**PROCESS | process, **arrays)


def test_with_no_masses_survival_is_a_cir_bond():
    years = np.array([0.5, 1, 2.5, 30])
    found = 1 - model(constants=(0, 0), loadings=(0, 0)).defaults(years)
    assert found == pytest.approx(Cir(**PROCESS).discount(years), rel=1e-13)


def test_it_solves_the_riccati_equations_with_their_jumps():
    def slopes(_, ab):
        return [0.4 * 0.04 * ab[1], 1 - 0.4 * ab[1] - 0.02 * ab[1] ** 2]

    ab = np.zeros(2)
    for length, jump in ((1.5, (0.0, 5.0)), (1.5, (0.01, 2.0)), (1.0, (0.0, 0.0))):
        ab = solve_ivp(slopes, (0, length), ab, rtol=1e-12, atol=1e-14).y[:, -1] + jump
    assert 1 - model().defaults(np.array([4.0])) == pytest.approx(np.exp(-ab @ [1, 0.02]), rel=1e-11)


@pytest.mark.history
def test_survival_and_the_law_of_a_dates_chance_agree_with_simulation():
    random, paths, step = np.random.default_rng(3), 40_000, 1 / 20
    kept = np.exp(-0.4 * step)
    unit, x, alive = 0.2**2 * (1 - kept) / 1.6, np.full(paths, 0.02), np.ones(paths)
    (_, mean), (_, deviation) = model().chances()
    for count in range(1, 61):
        x, last = unit * random.noncentral_chisquare(1.6, x * kept / unit), x
        alive = alive * np.exp(-(x + last) * step / 2)
        if count == 50:
            chance = -np.expm1(-5 * x)
            for found, sample in ((mean, chance), (deviation**2, (chance - mean) ** 2)):
                gaps = alive * (sample - found)
                assert abs(gaps.mean()) < 3 * gaps.std() / paths**0.5
        alive = alive * np.exp(-(count == 20) * (0.01 + 2 * x) - (count == 50) * 5 * x)
        if count in (19, 20, 50, 60):
            found = 1 - model().defaults(np.array([count / 20]))[0]
            assert abs(found - alive.mean()) < 3 * alive.std() / paths**0.5


def test_a_market_made_by_the_model_gives_it_back():
    plain, truth = hazard_set()[ACME], model(((BOND - TODAY).days / 365,), (0.0,), (2.0,))
    spreads = [daily_spread(plain.discount, to_date(end), truth.defaults) for end in plain.plan.maturities]
    config = risky_config(f"{{date = {BOND}, probability = {truth.chances()[0][0]}}}")
    curve = hazard_set(dict(zip(HUMPED, spreads, strict=True)), config)[ACME]
    report = affine_report(curve, AffineSettings(volatility=0.2))
    assert {name: report.values[name] for name in PROCESS} == pytest.approx(PROCESS, rel=1e-3)
    assert report.values["loadings"] == pytest.approx([2.0], rel=1e-3)
    assert max(map(abs, report.errors)) < 1e-6


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_each_date_keeps_the_curves_chance_whatever_part_the_state_carries(share):
    dates = f"{{date = {BOND}}}, {{date = 2030-01-07, probability = 0.01}}"
    dates += ", {date = 2032-01-07, probability = 0}"
    curve = hazard_set(config=risky_config(dates))[ACME]
    values = affine_report(
        curve, AffineSettings(start=0.02, level=0.03, reversion=0.3, state_share=share)
    ).values
    masses = curve.plan.risky.masses(curve.hazards)
    assert values["risky_probabilities"] == pytest.approx(-np.expm1(-masses), abs=1e-12)
    assert values["constants"] == pytest.approx((1 - share) * masses)
    assert (values["risky_deviations"][0] > 0.005) == bool(share)


def test_an_intensity_that_sticks_at_zero_cannot_carry_a_mass():
    with pytest.raises(InputError, match="lower affine's volatility or state_share"):
        affine_report(hazard_set()[ACME], AffineSettings(start=1e-4, level=1e-4, reversion=0.1, volatility=2))
