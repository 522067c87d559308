"""Hazard curves with point masses."""

import re
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from core import value_books
from core.dates.days import to_date
from tests.support.credit import ACME, SPREADS, cds, peer_cds, peer_discount
from tests.support.markets import TODAY, typed
from tests.support.quantlib import to_ql
from tests.support.risky_dates import (
    BOND,
    HUMPED,
    curves,
    daily_legs,
    daily_spread,
    hazard_set,
    risky_config,
)


def chances(curve):
    return -np.expm1(-curve.plan.risky.masses(curve.hazards))


def years(day):
    return (day - TODAY).days / 365


def test_quantlib_reprices_the_quotes_on_the_curve():
    curve = hazard_set(config=risky_config(f"{{date = {BOND}}}, {{date = 2030-03-01, probability = 0.02}}"))[
        ACME
    ]
    discount, dates = peer_discount(curve.discount), [TODAY, *map(to_date, curve.plan.knots)]
    peer = ql.HazardRateCurve(list(map(to_ql, dates)), [0.0, *curve.hazards], ql.Actual365Fixed())
    engine = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(peer), 0.4, discount)
    for end, spread in zip(curve.plan.maturities, HUMPED.values(), strict=True):
        swap = peer_cds(cds(end=str(to_date(end)), coupon=spread), engine, rebate=True)
        assert swap.NPV() == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    "day", [date(2026, 6, 16), date(2026, 9, 21), BOND, date(2028, 6, 20), date(2035, 1, 2)]
)
def test_a_market_made_with_a_known_mass_gives_it_back(day):
    plain = hazard_set()[ACME]

    def defaults(horizons):
        return 1 - np.exp(-0.02 * horizons) * np.where(horizons >= years(day), 0.95, 1.0)

    spreads = [daily_spread(plain.discount, to_date(end), defaults) for end in plain.plan.maturities]
    curve = hazard_set(dict(zip(HUMPED, spreads, strict=True)), risky_config(f"{{date = {day}}}"))[ACME]
    # The sum over days pays half a day later than the standard model, which is 3e-5 of a value.
    assert chances(curve) == pytest.approx([0.05], abs=2e-5)
    assert curve.plan.risky.continuous(curve.hazards) == pytest.approx(0.02, abs=2e-5)


def test_a_given_probability_is_the_fall_of_survival_on_its_day():
    curve = hazard_set(config=risky_config(f"{{date = {BOND}, probability = 0.03}}"))[ACME]
    earlier, eve, day = curve.survival(BOND - timedelta(days=back) for back in (2, 1, 0))
    assert day / eve == pytest.approx(0.97 * eve / earlier, rel=1e-12)


@pytest.mark.parametrize("date_given", [f"{{date = {BOND}, probability = 0}}", "{date = 2027-03-01}"])
def test_with_no_mass_it_is_the_ordinary_curve(date_given):
    """In the second case the quotes leave no room for a mass."""
    dipping, days = SPREADS | {"1Y": 0.0028}, [TODAY + timedelta(days=ahead) for ahead in range(1, 5000, 37)]
    risky, plain = (hazard_set(dipping, config)[ACME] for config in (risky_config(date_given), "[credit]"))
    assert chances(risky) == pytest.approx([0.0], abs=1e-15)
    assert risky.survival(days) == pytest.approx(plain.survival(days), abs=1e-12)


def test_dates_under_one_quote_share_its_mass_by_weight():
    curve = hazard_set(config=risky_config(f"{{date = {BOND}, weight = 3}}, {{date = 2027-09-01}}"))[ACME]
    first, second = curve.plan.risky.masses(curve.hazards)
    assert second == pytest.approx(3 * first) and first > 0.01


def test_a_mass_after_the_last_quote_does_not_go_on_for_ever():
    curve = hazard_set(config=risky_config("{date = 2040-01-05, probability = 0.5}"))[ACME]
    before, after, later = curve.survival(date(year, 6, 1) for year in (2039, 2040, 2041))
    assert after / before == pytest.approx(0.5 * later / after, rel=1e-3)


@pytest.mark.parametrize("end", [BOND - timedelta(days=1), BOND, date(2031, 6, 20)])
def test_trades_agree_with_default_times_simulated_with_a_true_atom(end):
    hazards = hazard_set()
    curve = hazards[ACME]
    ahead = np.arange(1, (end - TODAY).days + 1)
    knots = np.array([(to_date(day) - TODAY).days for day in curve.plan.knots])
    summed = np.cumsum(curve.plan.risky.continuous(curve.hazards)[np.searchsorted(knots, ahead)]) / 365
    summed -= np.log1p(-chances(curve)) * (ahead >= (BOND - TODAY).days)
    days = np.searchsorted(summed, np.random.default_rng(1).exponential(size=1_000_000))
    protection, annuity = daily_legs(curve.discount, end)
    paths = 1e7 * (0.6 * protection - 0.01 * annuity)[days]
    trade = typed(cds(end=str(end), trade_date=str(TODAY), upfront=0.0))
    pv = value_books(curves(), [trade], hazards=hazards)["credit"].pv
    assert abs(pv - paths.mean()) < 3 * paths.std() / 1000


@pytest.mark.history
def test_wild_markets_solve_wherever_the_ordinary_curve_does():
    random, solved = np.random.default_rng(2), 0
    for _ in range(40):
        spreads = 10 ** random.uniform(-3.5, -0.3) * np.exp(np.cumsum(random.normal(0, 0.08, len(HUMPED))))
        by_term = dict(zip(HUMPED, spreads.tolist(), strict=True))
        if ACME in hazard_set(by_term, "[credit]"):
            day = TODAY + timedelta(days=int(random.integers(1, 3600)))
            curve, solved = hazard_set(by_term, risky_config(f"{{date = {day}}}"))[ACME], solved + 1
            assert np.abs(curve.errors).max() < 1e-11 and curve.hazards.min() >= 0
    assert solved > 25


@pytest.mark.parametrize(
    ("by_term", "dates", "cause"),
    [
        (
            HUMPED,
            f"{{date = {BOND}, probability = 0.2}}",
            "2Y at 0.0265 needs a negative hazard .* lower that",
        ),
        ({"5Y": 0.02}, f"{{date = {BOND}}}", "give one its probability, or quote another maturity"),
        (
            HUMPED | {"5Y": 0.002},
            f"{{date = {BOND}}}",
            "5Y at 0.002 needs a negative hazard after .* before it$",
        ),
        (HUMPED | {"10Y": 0.2}, "{date = 2036-01-07}", "10Y at 0.2, .* give that date a probability"),
        (HUMPED | {"10Y": 0.9}, f"{{date = {BOND}}}", "no hazard is high enough for .*10Y at 0.9"),
    ],
)
def test_a_market_with_no_curve_names_its_cause(by_term, dates, cause):
    assert re.search(cause, hazard_set(by_term, risky_config(dates)).failures[ACME])
