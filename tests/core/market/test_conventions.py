from datetime import date

import pytest
import QuantLib as ql

from core import Conventions, InputError, build_curves
from tests.support.markets import CONVENTIONS, TODAY
from tests.support.quantlib import to_ql


def test_a_new_currency_is_a_table():
    conventions = Conventions(
        {
            "calendars": {"ZURICH": {"holidays": ["CH-ZH"], "closed": [date(2026, 6, 16)]}},
            "currencies": {"CHF": {"discount": ["CHF-SARON"], "overnight": "CHF-SARON"}},
            "indices": {"CHF-SARON": {"calendar": "ZURICH"}},
        }
    )
    curve = build_curves(TODAY, "CHF", {"IR_SWAP/RATE/CHF/2D/1D/1Y": 0.01}, conventions=conventions)[
        "CHF-SARON"
    ]
    start, end = curve.discount([date(2026, 6, 18), date(2027, 6, 18)])  # spot is a day late for the holiday
    assert start / end == pytest.approx(1 + 0.01 * 365 / 360, abs=1e-12)
    assert curve.last_day == to_ql("2027-06-18") - ql.Date(1, 1, 1970)


def test_an_override_changes_only_what_it_gives():
    index = Conventions({"indices": {"EUR-ESTER": {"payment_lag": 2}}}).index("eur-estr")
    assert (index.name, index.payment_lag, index.spot_lag) == ("EUR-ESTER", 2, 2)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"indices": {"CHF-SARON": {"calendar": "ZURICH"}}}, "unknown calendar 'ZURICH'"),
        ({"indices": {"EUR-ESTER": {"payment_lga": 2}}}, "Did you mean payment_lag"),
        ({"calendars": {"X": {"holidays": ["ATLANTIS"]}}}, "no holidays are known"),
        ({"currencies": {"EUR": {"discount": ["USD-SOFR"]}}}, "of another currency"),
    ],
)
def test_a_mistake_in_a_table_shows_at_once(tables, cause):
    with pytest.raises(InputError, match=cause):
        Conventions(tables)


def test_a_misspelt_index_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean EUR-EURIBOR-6M"):
        CONVENTIONS.index("EURIBOR-6M")
