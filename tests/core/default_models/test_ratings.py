import numpy as np
import pytest

from core.dates.days import to_date
from core.default_models.ratings import rating_defaults, rating_report
from core.market.default_terms import Transitions, checked_transitions
from tests.support.credit import ACME
from tests.support.risky_dates import HUMPED, daily_spread, hazard_set

# Table 13.2 of Filipović, Fixed Income Models, in percent.
TABLE = [
    [93.66, 5.83, 0.40, 0.09, 0.03, 0.00, 0.00, 0.00],
    [0.66, 91.72, 6.94, 0.49, 0.06, 0.09, 0.02, 0.01],
    [0.07, 2.25, 91.76, 5.18, 0.49, 0.20, 0.01, 0.04],
    [0.03, 0.26, 4.83, 89.24, 4.44, 0.81, 0.16, 0.24],
    [0.03, 0.06, 0.44, 6.66, 83.23, 7.46, 1.05, 1.08],
    [0.00, 0.10, 0.32, 0.46, 5.72, 83.62, 3.84, 5.94],
    [0.15, 0.00, 0.29, 0.88, 1.91, 10.28, 61.23, 25.26],
]
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
TRANSITIONS = checked_transitions(Transitions(ratings=RATINGS, matrix=(np.array(TABLE) / 100).tolist()))


def test_one_year_gives_the_tables_last_column():
    assert 100 * rating_defaults(TRANSITIONS, np.array([1.0]))[:, 0] == pytest.approx(
        np.array(TABLE)[:, -1], abs=0.001
    )


def test_a_rating_that_never_changes_has_a_flat_hazard():
    years = np.array([0.25, 1, 7.3])
    found = rating_defaults(Transitions(ratings=("X",), matrix=((0.9, 0.1),)), years)
    assert found[0] == pytest.approx(1 - 0.9**years, rel=1e-13)


@pytest.mark.parametrize("rating", [0, 3, 6])
def test_ten_years_agree_with_a_simulated_chain(rating):
    random, counts = np.random.default_rng(rating), 10_000_000 * np.eye(8, dtype=int)[rating]
    for _ in range(10):
        moved = sum(
            random.multinomial(count, row) for count, row in zip(counts, TRANSITIONS.matrix, strict=False)
        )
        counts = moved + counts * (np.arange(8) == 7)
    share = counts[-1] / 1e7
    found = rating_defaults(TRANSITIONS, np.array([10.0]))[rating, 0]
    assert abs(found - share) < 3 * (share * (1 - share) / 1e7) ** 0.5


def test_a_market_at_a_ratings_own_spreads_trades_like_that_rating():
    plain = hazard_set()[ACME]
    spreads = [
        daily_spread(plain.discount, to_date(end), lambda years: rating_defaults(TRANSITIONS, years)[4])
        for end in plain.plan.maturities
    ]
    curve = hazard_set(dict(zip(HUMPED, spreads, strict=True)), "[credit]")[ACME]
    own, best = (rating_report(curve, rating, TRANSITIONS).values for rating in ("BB", "AAA"))
    assert own["implied_rating"] == best["implied_rating"] == "BB"
    assert own["par_spreads"] == pytest.approx(spreads, abs=1e-6)
    assert own["hazard_ratios"] == pytest.approx([1.0] * len(spreads), abs=0.005)
    assert np.isnan(best["hazard_ratios"][0])
