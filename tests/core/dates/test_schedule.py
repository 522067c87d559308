import random

import numpy as np
import pytest
import QuantLib as ql

from core.dates.days import parse_day, to_date
from core.dates.schedule import ScheduleRule, periods
from core.dates.tenor import Tenor
from tests.support.markets import CONVENTIONS
from tests.support.quantlib import to_ql


def schedule(start, end, frequency, calendar="TARGET", **rule):
    rule = ScheduleRule(CONVENTIONS.calendar(calendar), Tenor.parse(frequency), **rule)
    made = periods(rule, np.array([parse_day(start)]), np.array([parse_day(end)]))
    assert list(made.start[1:]) == list(made.end[:-1])
    return [str(to_date(int(day))) for day in (made.start[0], *made.end)]


@pytest.mark.parametrize(
    ("stub", "rule"), [("short_front", ql.DateGeneration.Backward), ("short_back", ql.DateGeneration.Forward)]
)
@pytest.mark.parametrize("frequency", ["2W", "1M", "3M", "6M", "1Y"])
def test_random_schedules_are_quantlibs(stub, rule, frequency):
    draw, roll = random.Random(frequency), ql.ModifiedFollowing
    for _ in range(150):
        first = parse_day("2020-01-01") + draw.randint(0, 3000)
        start, end = str(to_date(first)), str(to_date(first + draw.randint(10, 2000)))
        theirs = ql.Schedule(
            to_ql(start), to_ql(end), ql.Period(frequency), ql.TARGET(), roll, roll, rule, False
        )
        assert schedule(start, end, frequency, stub=stub) == list(
            dict.fromkeys(each.ISO() for each in theirs)
        )


def test_february_does_not_drag_the_roll_day_down():
    expected = ["2006-08-30", "2007-02-28", "2007-08-30", "2008-02-29", "2008-08-29"]
    for stub in ("short_front", "short_back"):
        assert schedule("2006-08-30", "2008-08-30", "6M", "US", stub=stub) == expected


def test_a_stub_that_adjusts_to_nothing_leaves_no_period():
    dates = schedule("2027-05-02", "2047-05-03", "1Y")
    assert dates[:2] == ["2027-05-03", "2028-05-03"]
    assert len(dates) == len(set(dates)) == 21


@pytest.mark.parametrize(
    ("stub", "inner"),
    [
        ("short_front", ["2026-04-15", "2026-10-15"]),
        ("long_front", ["2026-10-15"]),
        ("short_back", ["2026-07-15", "2027-01-15"]),
        ("long_back", ["2026-07-15"]),
    ],
)
def test_stubs(stub, inner):
    assert schedule("2026-01-15", "2027-04-15", "6M", stub=stub) == ["2026-01-15", *inner, "2027-04-15"]


def test_an_end_of_month_schedule_stays_on_last_business_days():
    expected = ["2026-02-27", "2026-05-29", "2026-08-31", "2026-11-30", "2027-02-26"]
    assert schedule("2026-02-27", "2027-02-28", "3M", end_of_month=True) == expected


def test_an_imm_schedule_runs_between_third_wednesdays():
    expected = ["2026-06-17", "2026-09-16", "2026-12-16", "2027-03-17", "2027-06-16"]
    assert schedule("2026-06-17", "2027-06-16", "3M", imm=True) == expected
