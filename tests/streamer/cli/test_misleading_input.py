"""Input that could silently mean something else is read as the market means it, refused, or warned of."""

import logging
from datetime import date

import pytest
import QuantLib as ql

from core import InputError
from core.dates.days import to_date
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions
from core.market.keys import parse_key
from streamer.web.monitor import Monitor
from tests.support import fx
from tests.support.commands import json_lines, messages, run, trade_rows
from tests.support.desk import Desk
from tests.support.markets import CONVENTIONS, ESTER, SIX, SOFR, THREE, TODAY, quotes, swap, typed
from tests.support.quantlib import to_ql


def span(trade, trade_date=TODAY):
    leg = Resolver(CONVENTIONS).resolve(typed(trade), trade_date).legs[0]
    return to_date(leg.start), to_date(leg.end)


def priced(tmp_path, market, *trades):
    ticks = json_lines(tmp_path / "q", [{"key": key, "value": value} for key, value in market.items()])
    return run(
        "price", "--quotes", ticks, "--trades", json_lines(tmp_path / "t", trades), "--date", TODAY, "--json"
    )


def future(**terms):
    return {
        "id": "F",
        "book": "b",
        "type": "future",
        "index": SOFR,
        "side": "buy",
        "notional": 1.0,
        "price": 96.0,
    } | terms


def test_libors_spot_is_two_london_days_on_and_then_open_in_new_york():
    london = ql.UnitedKingdom()
    both = ql.JointCalendar(london, ql.UnitedStates(ql.UnitedStates.Settlement))
    differing = 0
    for day in london.businessDayList(ql.Date(1, 1, 2018), ql.Date(31, 12, 2020)):
        start, _ = span(swap(index="USD-LIBOR-3M", start=None, end="2Y"), day.to_date())
        assert to_ql(start) == both.adjust(london.advance(day, 2, ql.Days)), day
        differing += to_ql(start) != both.advance(day, 2, ql.Days)
    assert differing > 15


@pytest.mark.parametrize(
    ("terms", "start", "end"),
    [
        ({"start": "2D", "end": "1820D"}, date(2026, 6, 17), date(2031, 6, 11)),
        ({"start": "10D", "end": "28D"}, date(2026, 6, 29), date(2026, 7, 27)),
        ({"start": "2D", "end": "7D"}, date(2026, 6, 17), date(2026, 6, 26)),
        ({"start": "2D", "end": "10D", "type": "deposit"}, date(2026, 6, 17), date(2026, 6, 29)),
    ],
)
def test_a_term_of_over_seven_days_counts_calendar_days_and_a_start_business_days(terms, start, end):
    assert span(swap(index=ESTER, **terms)) == (start, end)


def test_a_key_in_days_is_the_swap_of_those_dates(tmp_path):
    market = {"IR_SWAP/RATE/EUR/ESTER/2D/1D/1820D": 0.025, "IR_SWAP/RATE/EUR/ESTER/2D/1D/364D": 0.02}
    result = priced(tmp_path, market, swap(index=ESTER, end="2031-06-11"))
    assert trade_rows(result)["S1"]["par"] == pytest.approx(0.025, abs=1e-12)


def test_an_fx_forward_in_days_runs_for_calendar_days_from_spot():
    rows = fx.opened(
        [fx.forward("days", end="91D", trade_date=str(TODAY)), fx.forward("dated", end="2026-09-16")]
    ).trades()
    assert rows["days"]["par_fx_rate"] == rows["dated"]["par_fx_rate"]


@pytest.mark.parametrize(
    ("terms", "start", "end"),
    [
        ({"contract": "SR3Z26"}, date(2026, 12, 16), date(2027, 3, 17)),
        ({"contract": "sr3z6"}, date(2026, 12, 16), date(2027, 3, 17)),
        ({"contract": "XCME:SR3Z2026", "month": "2027-03"}, date(2026, 12, 16), date(2027, 3, 17)),
        ({"contract": "SR3H1"}, date(2031, 3, 19), date(2031, 6, 18)),
        ({"contract": "SR3Z5"}, date(2025, 12, 17), date(2026, 3, 18)),
        ({"contract": "SR1N26"}, date(2026, 7, 1), date(2026, 8, 1)),
        ({"contract": "ZQN6", "index": "USD-FedFunds"}, date(2026, 7, 1), date(2026, 8, 1)),
        ({"contract": "FEIZ26", "index": THREE}, date(2026, 12, 16), date(2027, 3, 16)),
    ],
)
def test_a_contract_starts_in_the_month_that_its_ticker_names(terms, start, end):
    assert span(future(**terms)) == (start, end)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({}, "needs a month, or a contract"),
        ({"contract": "SR3"}, "needs a month, or a contract"),
        ({"contract": "SR3Z26", "month": "2026-12"}, "the month of SR3Z26 is 2027-03, not 2026-12"),
        ({"contract": "SR3Z26", "tenor": "1M"}, "the period of SR3Z26 is 3M"),
        ({"contract": "ZQN26"}, "a future on USD-FedFunds, not on USD-SOFR"),
        ({"contract": "XYZZ26"}, "no known USD future"),
        ({"contract": "SR3Z6"}, "needs a trade_date"),
        ({"contract": "SR3Z9999"}, "outside the years 1980 to 2199"),
    ],
)
def test_a_contract_that_is_unknown_or_contradicted_is_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        span(future(**terms), None)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (
            "OI_FUTURE/PRICE/USD/2026-12/XCME:SR3Z26/3M",
            "is 2027-03, not 2026-12: the ticker names the period's start",
        ),
        ("OI_FUTURE/PRICE/USD/2026-08/CBOT:ZQN2026/1M", "is 2026-07, not 2026-08"),
        ("OI_FUTURE/PRICE/USD/2026-07/CBOT:ZQN6/3M", "is 1M, not 3M"),
        ("MM_FUTURE/PRICE/EUR/2027-03/XICE:FEIZ6/3M", "is 2026-12, not 2027-03"),
    ],
)
def test_a_key_that_contradicts_its_own_ticker_is_refused(key, cause):
    with pytest.raises(InputError, match=cause):
        parse_key(key, CONVENTIONS)


@pytest.mark.parametrize(
    ("key", "curve", "warning"),
    [
        ("OI_FUTURE/PRICE/USD/2026-07/CBOT:ZQN2026/1M", "USD-FedFunds", ""),
        ("OI_FUTURE/PRICE/USD/2030-03/XCME:SR3Z9/3M", SOFR, ""),
        (
            "OI_FUTURE/PRICE/USD/2026-07/CBOT:QQ/1M",
            SOFR,
            "CBOT:QQ is not known, so it is taken for a future on USD-SOFR",
        ),
        ("MM_FUTURE/PRICE/USD/2026-12/XCME:SR3/3M", "USD-LIBOR-3M", "SR3 is a future on USD-SOFR"),
    ],
)
def test_a_code_builds_its_own_curve_or_the_assumption_is_named(tmp_path, key, curve, warning):
    result = priced(tmp_path, {key: 96.2}, future(contract="SR3Z6"))
    assert [each["name"] for each in messages(result, "parameters")] == [curve]
    assert (warning in result.stderr, bool(result.stderr), messages(result, "reject")) == (
        True,
        bool(warning),
        [],
    )


def test_a_code_of_the_config_comes_before_a_built_in_one():
    conventions = Conventions({"indices": {"USD-FedFunds": {"futures": ["SR1", "XYZ"]}}})
    assert {conventions.futures_index("USD", each).name for each in ("XCME:SR1", "XYZH27")} == {
        "USD-FedFunds"
    }


def test_a_fixing_that_is_held_for_longer_than_its_tenor_is_warned_of(tmp_path):
    basis = {
        name: each for name, each in swap("B", type="basis_swap", other_index=THREE).items() if name != "rate"
    }
    doubtful = [swap(f"S{each}", index=THREE, float_frequency="6M") for each in range(5)]
    doubtful += [swap("Z", float_frequency="term"), basis | {"other_frequency": "1Y"}]
    plain = [
        swap("P", float_frequency="6M"),
        swap("Q", float_frequency="3M"),
        swap("O", index=ESTER, float_frequency="2Y"),
    ]
    plain += [swap("ONE", float_frequency="term", end="2026-12-21")]
    result = priced(tmp_path, quotes(ESTER, SIX, THREE), *doubtful, *plain)
    assert [line.partition(", so each")[0] for line in result.stderr.splitlines()] == [
        "warning: trades 'S0', 'S1', 'S2' and 2 more: "
        f"float_frequency is 6M, longer than the tenor of {THREE}",
        f"warning: trade 'Z': float_frequency is TERM, longer than the tenor of {SIX}",
        f"warning: trade 'B': other_frequency is 1Y, longer than the tenor of {THREE}",
    ]
    assert result.exit_code == 0


def test_price_lists_each_kind_of_key_that_it_passes_over_with_its_count(tmp_path):
    others = {f"IMM_FRA/RATE/USD/{each}/{each + 1}": 0.03 for each in range(3)}
    others |= {
        "HAZARD_RATE/RATE/A/SR/USD/1Y": 0.01,
        "CDS_INDEX/BASE_CORRELATION/X/5Y/0.03": 0.3,
        "FX/RATE/EUR/USD": 1.1,
    }
    kinds = "CDS_INDEX/BASE_CORRELATION (1), FX/RATE (1), HAZARD_RATE/RATE (1), IMM_FRA/RATE (3)"
    assert kinds in priced(tmp_path, quotes(ESTER, SIX) | others, swap()).stderr


def test_the_log_has_each_warning_and_those_of_quotes_once(caplog):
    desk = Desk().book(swap(float_frequency="1Y"))
    with caplog.at_level(logging.WARNING):
        for _ in range(2):
            desk.tick({"ZERO/RATE/EUR/X/A365/1Y": 0.02, "OI_FUTURE/PRICE/USD/2026-07/QQ/1M": 96.2}).cycle()
            Monitor().published(desk.engine, [])
    details = [each.detail for each in caplog.records if each.message == "doubtful input"]
    assert [
        word in detail for word, detail in zip(("QQ", "ZERO/RATE (1)", "'S1'"), details, strict=True)
    ] == [True] * 3


@pytest.mark.parametrize(
    ("field", "given", "suggested"),
    [
        ("roll", "MODFOLLOWING", None),
        ("roll", "modified", None),
        ("roll", "adjusted", None),
        ("roll", "modified_folowing", "modified_following"),
        ("roll", "ModifiedFollowing", "modified_following"),
        ("fixed_day_count", "30U/360", None),
        ("fixed_day_count", "ACT/365", None),
        ("fixed_day_count", "ACT/365L", None),
        ("fixed_day_count", "act360", "ACT/360"),
        ("stub", "short_end", None),
        ("index", "EUR-EURIBOR-2M", None),
        ("index", "EUR-LIBOR-6M", None),
        ("index", "GBP-RONIA", None),
        ("index", "USD-SOFR-3M", None),
        ("index", "EUR-EURIBRO-6M", SIX),
        ("calendar", "USNY", None),
        ("type", "cms_swap", None),
    ],
)
def test_only_a_misspelt_convention_gets_a_suggestion(field, given, suggested):
    desk = Desk().book(swap(**{field: given}))
    desk.cycle()
    assert (f"Did you mean {suggested}?" if suggested else ". Known: ") in desk.rejects[0]["detail"]
