import random
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from core import InputError
from core.dates.daycount import year_fraction
from core.dates.days import next_imm_date, parse_day, to_date, to_day
from core.dates.tenor import Tenor
from tests.support.markets import CONVENTIONS
from tests.support.quantlib import DAY_COUNTS, ROLLS, to_ql

TARGET = CONVENTIONS.calendar("TARGET")


def random_days(count, seed):
    draw = random.Random(seed)
    return [draw.randint(parse_day("2002-01-01"), parse_day("2070-01-01")) for _ in range(count)]


def in_ql(day):
    return to_ql(to_date(int(day)))


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("TARGET", ql.TARGET()),
        ("UK", ql.UnitedKingdom(ql.UnitedKingdom.Exchange)),
        ("US", ql.UnitedStates(ql.UnitedStates.Settlement)),
        ("US-SOFR", ql.UnitedStates(ql.UnitedStates.SOFR)),
        ("US-FED", ql.UnitedStates(ql.UnitedStates.FederalReserve)),
    ],
)
def test_holidays_are_quantlibs_for_a_century_and_more(name, theirs):
    ours = CONVENTIONS.calendar(name)
    days = range(parse_day("2003-01-01"), parse_day("2130-01-01"))
    assert [to_date(day) for day in days if ours.is_open[day] != theirs.isBusinessDay(in_ql(day))] == []


@pytest.mark.parametrize("roll", ROLLS)
def test_rolls_are_quantlibs(roll):
    days = random_days(2000, 1)
    expected = [ql.TARGET().adjust(in_ql(day), ROLLS[roll]) for day in days]
    assert [in_ql(day) for day in TARGET.adjust(np.array(days), roll)] == expected


@pytest.mark.parametrize("tenor", ["1D", "2D", "1W", "1M", "6M", "18M", "10Y"])
@pytest.mark.parametrize("end_of_month", [False, True])
def test_advancing_is_quantlibs(tenor, end_of_month):
    days = TARGET.adjust(np.array(random_days(1000, 2)))
    ours = TARGET.advance(days, Tenor.parse(tenor), "modified_following", end_of_month)
    theirs = [
        ql.TARGET().advance(in_ql(day), ql.Period(tenor), ql.ModifiedFollowing, end_of_month) for day in days
    ]
    assert list(map(in_ql, ours)) == theirs


@pytest.mark.parametrize(
    ("tenor", "expected"),
    [("1D", "2026-03-02"), ("1W", "2026-03-06"), ("1M", "2026-03-31"), ("2Y", "2028-02-29")],
)
def test_the_end_of_month_rule_touches_month_and_year_tenors_only(tenor, expected):
    end = TARGET.advance(parse_day("2026-02-27"), Tenor.parse(tenor), "following", end_of_month=True)
    assert str(to_date(end)) == expected


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_day_counts_are_quantlibs(day_count):
    start = np.array(random_days(3000, 3))
    end = start + np.random.default_rng(4).integers(1, 800, len(start))
    expected = [
        DAY_COUNTS[day_count].yearFraction(in_ql(a), in_ql(b)) for a, b in zip(start, end, strict=True)
    ]
    assert year_fraction(day_count, start, end) == pytest.approx(expected, abs=1e-13)


def test_imm_dates_are_quantlibs():
    days = random_days(500, 5)
    assert [in_ql(next_imm_date(day + 1)) for day in days] == [ql.IMM.nextDate(in_ql(day)) for day in days]


@pytest.mark.parametrize(
    ("written", "spelled"), [("12M", "1Y"), ("1Y6M", "18M"), ("24m", "2Y"), ("2W", "2W")]
)
def test_equal_tenors_have_one_spelling(written, spelled):
    assert str(Tenor.parse(written)) == spelled


@pytest.mark.parametrize("text", ["", "Y", "1.5Y", "-1M", "101Y", "\u0661Y"])
def test_a_bad_tenor_is_refused(text):
    with pytest.raises(InputError, match="tenor"):
        Tenor.parse(text)


def test_a_date_outside_the_tables_is_refused():
    with pytest.raises(InputError, match="outside the supported dates"):
        to_day(date(2200, 1, 1))
