"""The exercises of a Bermudan, and the terms that are refused."""

import pytest

from core.dates.days import to_date
from core.errors import InputError
from tests.support.bermudans import bermudan, position, spread_option
from tests.support.markets import ESTER, swap

FIVE = ["2027-06-15", "2028-06-15", "2029-06-14", "2030-06-13", "2031-06-13"]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, FIVE),
        ({"trade_date": "2026-06-15", "expiry": "1Y", "start": None, "last_expiry": "5Y", "end": "9Y"}, FIVE),
        ({"exercise_frequency": "2Y"}, FIVE[::2]),
        ({"fixed_frequency": "3M", "last_expiry": "2028-06-30"}, [FIVE[0], "2027-12-15", FIVE[1]]),
        ({"expiry": "2027-06-10", "last_expiry": "2029-12-31"}, ["2027-06-10", "2028-06-12", "2029-06-11"]),
        ({"expiry": "2027-01-13", "start": None, "exercise_frequency": "2Y"}, ["2027-01-13", *FIVE[::2]]),
        ({"last_expiry": None, "end": "2030-06-17"}, FIVE[:3]),
        (
            {"last_expiry": None, "exercise_dates": "2029-05-17; 2033-06-17"},
            [FIVE[0], "2029-05-17", "2033-06-17"],
        ),
    ],
)
def test_it_can_be_exercised_with_the_same_notice_before_each_period_of_both_legs(terms, expected):
    assert [str(to_date(each.expiry)) for each in position(bermudan(**terms)).options] == expected


@pytest.mark.parametrize(
    ("side", "option", "held"),
    [("buy", "payer", "pay"), ("buy", "receiver", "receive"), ("sell", "payer", "receive")],
)
def test_once_exercised_it_is_what_is_left_of_its_swap(side, option, held):
    terms = {"spread": 0.001, "notional_steps": "2031-06-17=5e6", "fee": 1e5, "fee_date": "2026-06-17"}
    found = position(bermudan(**terms, side=side, option=option, exercised_date="2029-06-14"))
    assert found == position(swap("B1", **terms, book="vol", side=held, rate=0.03, start="2029-06-17"))


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (bermudan(exercised=True), "needs the exercised_date"),
        (bermudan(exercised=False, exercised_date="2027-06-15"), "leave one of them out"),
        (bermudan(exercised_date="2029-06-18"), "none of its exercises; the nearest is 2029-06-14"),
        (bermudan(exercised_date="1Y"), "give a date"),
        (bermudan(last_expiry="2027-01-04"), "is before expiry"),
        (bermudan(last_expiry="5Y"), "needs a trade_date"),
        (bermudan(start="2027-06-01"), "before the expiry"),
        (bermudan(exercise_frequency="6M"), "both legs do not start a period that often"),
        (bermudan(exercise_dates="2029-06-14"), "leave those out"),
        (bermudan(last_expiry=None, exercise_dates="2029-06-14;2028-06-15"), "must rise"),
        (bermudan(last_expiry=None, exercise_dates="soon"), "exercise_dates: .*soon"),
        (bermudan(last_expiry=None, exercise_dates="2036-01-15"), "is after 2035-06-18"),
        (bermudan(last_expiry=None, index=ESTER, fixed_frequency="1W", float_frequency="1W"), "limit is 360"),
        (bermudan(model="cirpp"), "but no bermudans"),
        (spread_option(model="g2pp"), "but no spread options"),
        (spread_option(index=ESTER), "needs a term index"),
        (spread_option(expiry="2028-06-17"), "has no fixing on 2028-06-17"),
    ],
)
def test_terms_that_make_no_sense_are_refused(trade, cause):
    with pytest.raises(InputError, match=cause):
        position(trade)
