import random
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from core import CreditSettings, InputError
from core.dates.cds_dates import maturity
from core.dates.days import to_date, to_day
from core.dates.tenor import Tenor
from tests.support.credit import (
    ACME,
    RATES,
    SPREADS,
    built,
    cds,
    peer_cds,
    peer_discount,
    peer_hazards,
    spreads,
    valued,
)
from tests.support.markets import ESTER, TODAY, quotes


@pytest.mark.parametrize(
    ("traded", "months", "roll", "expected"),
    [
        ("2016-03-19", 60, None, "2020-12-20"),
        ("2016-03-20", 60, None, "2021-06-20"),
        ("2016-09-19", 60, None, "2021-06-20"),
        ("2016-09-20", 60, None, "2021-12-20"),
        ("2016-03-20", 3, None, "2016-09-20"),
        ("2009-05-21", 12, None, "2010-06-20"),
        ("2016-06-20", 60, "quarterly", "2021-09-20"),
    ],
)
def test_maturities_follow_the_roll_of_the_day(traded, months, roll, expected):
    assert str(to_date(maturity(to_day(date.fromisoformat(traded)), months, roll))) == expected


def test_both_rolls_are_quantlibs_on_every_day_of_two_years():
    for day in (date(2023, 1, 1) + timedelta(days=each) for each in range(730)):
        for roll, rule in (("quarterly", ql.DateGeneration.CDS), ("semiannual", ql.DateGeneration.CDS2015)):
            expected = ql.cdsMaturity(ql.Date.from_date(day), ql.Period("9M"), rule).to_date()
            assert to_date(maturity(to_day(day), 9, roll)) == expected


@pytest.mark.parametrize(("series", "expected"), [(8, "2012-12-20"), (9, "2013-06-20"), (44, "2030-12-20")])
def test_an_itraxx_term_runs_from_its_series_start(series, expected):
    assert (
        str(to_date(CreditSettings().maturity(f"ITRAXX-EUROPE-S{series}", Tenor(60, "M"), 20_000)))
        == expected
    )


@pytest.mark.parametrize(
    ("today", "scale", "recovery", "shift"),
    [
        (TODAY, 1, 0.4, 0),
        (date(2026, 6, 22), 0.1, 0.25, -0.03),
        (date(2026, 9, 18), 12, 0.1, 0),
        (date(2027, 11, 2), 3, 0.7, 0.05),
    ],
)
def test_random_trades_match_quantlibs_isda_engine_to_1e_7_of_notional(today, scale, recovery, shift):
    draw, trades = random.Random(today.day), []
    for number in range(80):
        end = date(today.year + draw.randint(1, 12), draw.choice([3, 6, 9, 12]), 20)
        trade = cds(f"D{number}", side=draw.choice(["buy", "sell"]), coupon=draw.choice([0.0025, 0.01, 0.05]))
        if number % 8 == 0:
            end += timedelta(days=draw.randint(5, 80))
        elif number % 8 == 1:
            trade["start"] = str(today + timedelta(days=40))
        trades.append(trade | {"end": str(end)})
    rates = {key: rate + shift for key, rate in quotes(ESTER, today=today).items()}
    market = rates | spreads(scale=scale) | {f"RECOVERY_RATE/RATE/{ACME}": recovery}
    book, discount = valued(market, trades, today=today), peer_discount(built(market, today)[0][ESTER])
    hazards = peer_hazards({term: scale * each for term, each in SPREADS.items()}, recovery, discount)
    engine = ql.IsdaCdsEngine(hazards, recovery, discount)
    for trade in trades:
        assert book.trade_pv[trade["id"]] == pytest.approx(peer_cds(trade, engine).NPV(), abs=1.0), trade
        if "start" not in trade:
            peer = peer_cds(trade, engine, rebate=True)
            ours = book.upfront[trade["id"]], book.par[trade["id"]], book.accrued[trade["id"]] / 1e7
            expected = peer.fairUpfront(), peer.fairSpread(), peer.accrualRebate().amount() / 1e7
            assert ours == pytest.approx(expected, abs=1e-7), trade


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_trade_at_its_fair_upfront_is_worth_nothing(side):
    market = RATES | spreads()
    fair = valued(market, [cds()])
    cash = (1e7 * fair.upfront["D1"] - fair.accrued["D1"]) * (1 if side == "buy" else -1)
    trades = [
        cds("clean", side=side, upfront=fair.upfront["D1"]),
        cds("cash", side=side, fee=cash, fee_date="2026-06-18"),
    ]
    assert valued(market, trades).trade_pv == pytest.approx({"clean": 0, "cash": 0}, abs=1e-6)


def test_a_coupon_that_is_paid_tomorrow_counts_unless_the_trade_is_of_today():
    today = date(2027, 12, 19)
    market = quotes(ESTER, today=today) | spreads()
    values = valued(market, [cds("held"), cds("new", trade_date=str(today))], today=today).trade_pv
    assert values["held"] - values["new"] == pytest.approx(-1e7 * 0.01 * 91 / 360, rel=2e-4)


def test_a_contract_that_ends_on_a_saturday_pays_its_last_coupon_on_the_monday():
    for today, owed in ((date(2026, 6, 20), 93), (date(2026, 6, 21), 93), (date(2026, 6, 22), 0)):
        book = valued(quotes(ESTER, today=today), [cds(end="2026-06-20")], today=today)
        assert (book.pv, book.par) == (pytest.approx(-1e7 * 0.01 * owed / 360, rel=2e-4), {})


def test_a_new_recovery_moves_the_hazards_and_not_the_quoted_par_spreads():
    usual, higher = (
        built(RATES | spreads() | each)[1][ACME] for each in ({}, {f"RECOVERY_RATE/RATE/{ACME}": 0.7})
    )
    assert higher.hazards[0] == pytest.approx(2 * usual.hazards[0], rel=1e-3)
    assert np.abs(higher.errors).max() < 1e-12
    assert built(RATES | spreads("ACME/SUBLT2/EUR"))[1]["ACME/SUBLT2/EUR"].recovery == 0.2


@pytest.mark.parametrize(
    ("levels", "recovery"),
    [((0.9, 0.75, 0.6, 0.57), 0.4), ((4.5,) * 6, 0.3), ((0.3, 0.28, 0.26), 0.9), ((0.6,) * 6, 0.9)],
)
def test_distressed_and_inverted_curves_reprice_with_no_cap_on_the_hazard(levels, recovery):
    keys = [f"CDS/CREDIT_SPREAD/{ACME}/{term}" for term in ("6M", "1Y", "3Y", "5Y", "10Y", "30Y")]
    market = RATES | dict(zip(keys, levels, strict=False)) | {f"RECOVERY_RATE/RATE/{ACME}": recovery}
    curve = built(market)[1][ACME]
    book = valued(market, [cds(str(day), end=str(to_date(day))) for day in curve.plan.maturities])
    assert list(book.par.values()) == pytest.approx(levels, abs=1e-10)
    assert (curve.hazards.max() > 1, curve.hazards.min() > 0) == (True, True)
    parallel = valued(
        market | {key: market[key] + 1e-6 for key in keys if key in market}, [cds(end="2027-06-20")]
    )
    one = valued(market, [cds(end="2027-06-20")])
    assert sum(one.ladder.get(key, 0) for key in keys) == pytest.approx(
        100 * (parallel.pv - one.pv), rel=1e-4
    )
    assert np.isfinite(list(book.hedges.values())).all()


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        (f"CDS/CREDIT_SPREAD/{ACME}/7Y", 0.004, "needs a negative hazard after the quotes before it"),
        (f"CDS/CREDIT_SPREAD/{ACME}/10Y", 0.5, "no hazard is high enough"),
        (f"CDS/PRICE/{ACME}/5Y", 0.8, "no hazard is high enough"),
        (f"CDS/PRICE/{ACME}/6M", -0.2, "needs a negative hazard"),
    ],
)
def test_a_tenor_that_no_hazard_fits_is_named_and_other_names_go_on(key, value, cause):
    hazards = built(RATES | spreads() | spreads("BETA/SNRFOR/EUR") | {key: value})[1]
    assert list(hazards) == ["BETA/SNRFOR/EUR"]
    assert key in hazards.failures[ACME]
    assert cause in hazards.failures[ACME]


def test_of_several_styles_the_upfront_comes_first_and_a_clause_chooses_its_curve():
    market = RATES | spreads(f"{ACME}/MM14") | {f"CDS/PRICE/{ACME}/MM14/5Y/500": -0.17}
    assert list(built(market)[1][f"{ACME}/MM14"].plan.unused) == [f"CDS/CREDIT_SPREAD/{ACME}/MM14/5Y"]
    assert valued(market, [cds(coupon=0.05)]).upfront["D1"] == pytest.approx(-0.17, abs=1e-12)
    book = valued(market | spreads(f"{ACME}/CR14"), [cds(), cds("D2", clause="cr14")])
    assert "give the clause of one of" in book.errors["D1"]
    assert book.par["D2"] == pytest.approx(SPREADS["5Y"], abs=1e-12)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR", "too few parts"),
        ("CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/MM14", "too few parts"),
        ("CDS/SPREAD/ACME/SNRFOR/EUR/5Y", "not a style"),
        ("CDS/PRICE/ACME/SNRFOR/EUR/5Y/0.01", "in bp"),
        ("CDS/PRICE/ACME/SNRFOR/EUR/4M", "whole number of quarters"),
        ("RECOVERY_RATE/RATE/ACME/SNRFOR/EURO", "not a currency"),
    ],
)
def test_a_malformed_key_names_its_fault(key, cause):
    with pytest.raises(InputError, match=cause):
        built(RATES | {key: 0.01})
