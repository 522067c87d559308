import json

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import binom, norm

from core.credit.plan import Pool
from core.tranches.copula import distinct_law, distinct_table, uniform_table
from core.tranches.correlations import Tranches, correlations
from core.tranches.legs import Losses
from tests.support.reference import data_file, data_rows

YEARS = np.arange(21) / 4


def textbook(names, hazard, rate):
    """Exact quarters, and defaults in the middle of each: the table, the pool, and three legs' weights."""
    middle, paid = np.exp(-rate * (YEARS[1:] - 0.125)), np.exp(-rate * YEARS[1:])
    on_default = np.append(0, middle) - np.append(middle, 0)
    pool = Losses(Pool(names, (), (), ()), 0.4)
    return (
        uniform_table(-np.expm1(-hazard * YEARS), names),
        pool,
        on_default,
        np.append(0, paid) / 4,
        -on_default / 8,
    )


def legs(setting, attach, detach, correlation):
    table, pool, protection, annuity, accrual = setting
    law = np.tensordot(table.basis(np.array(correlation)), table.law, 1)
    loss, notional = (
        law @ each / (detach - attach) for each in pool.payoffs(np.array(attach), np.array(detach))
    )
    return protection @ loss, annuity @ notional, accrual @ notional


def test_hulls_mezzanine_example_reproduces():
    expected = json.loads(data_file("tranche_quotes/expected_mezzanine_example.json").read_text())["expected"]
    protection, annuity, accrual = legs(textbook(125, expected["hazard_rate"], 0.035), 0.03, 0.06, 0.15)
    assert (protection, annuity, accrual) == pytest.approx(
        [expected[name] for name in ("protection_leg", "premium_annuity", "accrual_annuity")], abs=1.5e-4
    )
    assert round(1e4 * protection / (annuity + accrual)) == expected["par_spread_bp"]


def test_hulls_compound_and_base_correlations_reproduce():
    rows = [
        row
        for row in data_rows("tranche_quotes/quotes.csv")
        if (row["source"], row["date"]) == ("hull", "2007-01-31")
    ]
    attach, detach, upfronts, coupons = (
        np.array([float(row[name] or 0) / scale for row in rows])
        for name, scale in (
            ("attach_pct", 100),
            ("detach_pct", 100),
            ("upfront_pct", 100),
            ("running_bp", 1e4),
        )
    )
    table, pool, protection, annuity, accrual = textbook(125, 0.00382, 0.03)
    tranches = Tranches(
        attach, detach, np.ones(5, int), np.tile(protection, (5, 1)), coupons[:, None] * (annuity + accrual)
    )
    found = correlations(tranches, upfronts * (detach - attach), pool, table, YEARS)
    printed = data_rows("tranche_quotes/expected_correlations_2007-01-31.csv")
    assert (100 * found.compound).round(1).tolist() == [float(row["compound_corr_pct"]) for row in printed]
    base = [float(row["base_corr_at_detach_pct"]) for row in printed]
    assert (100 * found.loss_base).round(1).tolist() == [*base[:4], 60.7]  # as the data's own check finds it
    assert (np.diff(found.base) > 0).all()


def test_hull_and_whites_gaussian_spreads_reproduce_to_3_percent_or_a_bp():
    rows = [
        row
        for row in data_rows("tranche_hull_white_2004/expected.csv")
        if row["factor_dof"] == row["idiosyncratic_dof"] == "normal"
    ]
    assert len(rows) == 8
    for row in rows:
        protection, *annuity = legs(
            textbook(100, 0.01, 0.05), *(float(row[name]) for name in ("attach", "detach", "correlation"))
        )
        assert 1e4 * protection / sum(annuity) == pytest.approx(float(row["spread_bp"]), rel=0.03, abs=1)


@pytest.mark.parametrize("correlation", [0.01, 0.3, 0.62, 0.95])
def test_the_table_is_the_integral_of_the_binomial(correlation):
    def given(factor):
        chance = norm.cdf((norm.ppf(0.05) - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        return binom.cdf(np.arange(126), 125, max(chance, 1e-200)) * norm.pdf(factor)

    table = uniform_table(np.array([0.0, 0.05]), 125)
    law = np.tensordot(table.basis(np.array(correlation)), table.law, 1)
    assert law[1].cumsum() == pytest.approx(quad_vec(given, -9, 9, epsabs=1e-10)[0], abs=2e-6)
    assert law[0, 0] == pytest.approx(1, abs=1e-7)


def test_distinct_names_match_simulation_and_equal_ones_the_uniform_pool():
    random = np.random.default_rng(3)
    chances = random.uniform(0.005, 0.2, 125)
    assets = 0.4**0.5 * random.standard_normal((100_000, 1)) + 0.6**0.5 * random.standard_normal(
        (100_000, 125)
    )
    defaults, law = (assets < norm.ppf(chances)).sum(axis=1), distinct_law(chances[None], 0.4, 30)[0]
    for strike in (6, 13, 30, 125):
        draws = np.minimum(defaults, strike)
        assert abs(law @ np.minimum(np.arange(126), strike) - draws.mean()) < 4 * draws.std() / np.sqrt(
            len(draws)
        )
    uniform, distinct = uniform_table(np.array([0.05]), 125), distinct_table(np.full((1, 125), 0.05), 20)
    for part in (0, 1):
        ours, theirs = (
            each.basis(np.array(0.35)) @ each[part][:, 0] @ np.minimum(np.arange(126), 12)
            for each in (distinct, uniform)
        )
        assert ours == pytest.approx(theirs, rel=3e-4)
