"""Index curves, swaps and linked bonds against QuantLib and ORE."""

import random
import re
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from tests.support.commands import messages, run
from tests.support.desk import Desk, codes
from tests.support.inflation import AT_ONCE, CPI, HICP, swap_key
from tests.support.quantlib import DAY_COUNTS, to_ql
from tests.support.reference import data_file, data_rows

RATES = {1: 0.031, 2: 0.027, 3: 0.0255, 5: 0.024, 10: 0.0245, 20: 0.026, 30: 0.025}
SEASONS = [0.993, 0.996, 1.001, 1.004, 1.005, 1.004, 1.002, 1.001, 1.002, 1.001, 0.997, 0.994]
CALENDARS = {HICP: ql.TARGET(), CPI: ql.UnitedStates(ql.UnitedStates.Settlement)}
DISCOUNTS = {HICP: "DISCOUNT/RATE/EUR/EUR-ESTER/2070-01-01", CPI: "DISCOUNT/RATE/USD/USD-SOFR/2070-01-01"}
SIZES = {"pv": 1e7, "clean_price": 100, "dirty_price": 100}
LAG, THIRTY = ql.Period("3M"), DAY_COUNTS["30/360"]


class Peer:
    """A desk and QuantLib on one market. Its fixings run to so many months before today's."""

    def __init__(self, name, seasons=None, lag=3):
        self.name, self.calendar = name, CALENDARS[name]
        config = f'[inflation.{name}]\nlag = "{lag}M"\n' + (f"seasonality = {seasons}" if seasons else "")
        self.desk, self.lag = Desk(AT_ONCE + config), lag
        self.desk.tick({swap_key(name, f"{years}Y"): rate for years, rate in RATES.items()})
        self.desk.tick({DISCOUNTS[name]: 0.3})

    def on(self, today, published=2, history=50):
        name, lag = self.name, self.lag
        ql.IndexManager.instance().clearHistories()
        ql.Settings.instance().evaluationDate = now = to_ql(today)
        self.start = self.calendar.advance(self.calendar.adjust(now), 2, ql.Days)
        self.reading = ql.CPI.Linear if name == CPI else ql.CPI.Flat
        base = ql.Date(1, self.start.month(), self.start.year()) - ql.Period(lag, ql.Months)
        months = range(today.month - history, today.month - published + 1)
        levels = {
            ql.Date(1, 12, 2025) + ql.Period(k, ql.Months): 120 * 1.002**k + 0.3 * (k % 3) for k in months
        }
        self.curve = ql.RelinkableZeroInflationTermStructureHandle()
        self.index = ql.ZeroInflationIndex(
            name,
            ql.CustomRegion("any", "any"),
            False,
            ql.Monthly,
            ql.Period(published - 1, ql.Months),
            ql.EURCurrency(),
            self.curve,
        )
        for month, level in levels.items():
            self.index.addFixing(month, level)
        self.base, self.now = base, now
        self.discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve([now, ql.Date(1, 1, 2070)], [1.0, 0.3], ql.Actual365Fixed())
        )
        self.desk.roll(today).fix({name: {day.ISO(): each for day, each in levels.items()}}).cycle()
        self.values = self.desk.parameters[name]["values"]
        return self

    def bootstrap(self, seasons=None):
        helpers = [
            ql.ZeroCouponInflationSwapHelper(
                ql.makeQuoteHandle(rate),
                LAG,
                self.now + ql.Period(years, ql.Years),
                self.calendar,
                ql.ModifiedFollowing,
                THIRTY,
                self.index,
                self.reading,
            )
            for years, rate in RATES.items()
        ]
        season = (
            [ql.MultiplicativePriceSeasonality(ql.Date(1, 1, 2026), ql.Monthly, seasons)] if seasons else []
        )
        self.curve.linkTo(
            ql.PiecewiseZeroInflation(
                self.now, self.base, ql.Monthly, DAY_COUNTS["ACT/ACT"], helpers, *season
            )
        )
        self.curve.enableExtrapolation()

    def adopt(self):
        """Gives QuantLib the published levels, month by month, so that only its trades are the oracle."""
        months, levels = [to_ql(each) for each in self.values["months"]], self.values["levels"]
        zeros = [(level / levels[0]) ** (12 / k) - 1 for k, level in enumerate(levels) if k]
        self.curve.linkTo(ql.ZeroInflationCurve(self.now, months, [zeros[0], *zeros], ql.Monthly, THIRTY))

    def zero_coupon(self, start, end, rate, notional=1.0, lag=LAG):
        terms = self.calendar, ql.ModifiedFollowing, THIRTY, rate, self.index, lag, self.reading
        swap = ql.ZeroCouponInflationSwap(ql.Swap.Receiver, notional, start, end, *terms)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount))
        return swap


@pytest.mark.parametrize("seasons", [None, SEASONS])
def test_the_curve_is_quantlibs_in_every_month(seasons):
    peer = Peer(HICP, seasons).on(date(2026, 6, 15), published=3)
    peer.bootstrap(seasons)
    theirs = [peer.index.fixing(to_ql(month)) for month in peer.values["months"]]
    assert peer.values["levels"] == pytest.approx(theirs, rel=1e-11)
    assert len(theirs) == 361


@pytest.mark.parametrize("lag", [pytest.param(3, marks=pytest.mark.history), 2])
def test_an_interpolated_curve_builds_on_every_day_of_a_month(lag):
    """With a lag of two months, the swaps start from a level that is not yet out."""
    peer = Peer(CPI, SEASONS, lag)
    for day in range(37):
        peer.on(date(2026, 5, 27) + timedelta(day), history=3)
        assert peer.desk.parameters[CPI]["status"] == "ok"
        peer.adopt()
        period, start = ql.Period(lag, ql.Months), peer.start
        for years, rate in RATES.items():
            days = start, start + ql.Period(years, ql.Years)
            first, last = (ql.CPI.laggedFixing(peer.index, each, period, ql.CPI.Linear) for each in days)
            assert (last / first) ** (1 / years) - 1 == pytest.approx(rate, abs=1e-13)


@pytest.mark.parametrize("name", [HICP, CPI])
def test_swaps_and_bonds_are_worth_what_quantlib_says(name):
    peer, draw, expected = Peer(name, SEASONS).on(date(2026, 6, 15)), random.Random(4), {}
    peer.adopt()
    calendar = peer.calendar
    for number in range(20):
        start = date(2026, 6, 15) + timedelta(days=draw.randint(-1000, 400))
        first, rate, months = to_ql(start), round(draw.uniform(0, 0.04), 4), draw.choice([6, 12])
        last = first + ql.Period(draw.randint(4, 27), ql.Years)
        common = {"book": "B", "index": name, "notional": 1e7, "start": str(start), "end": last.ISO()}
        swap = common | {"side": "pay", "rate": rate}
        peer.desk.book(swap | {"id": f"Z{number}", "type": "zc_inflation_swap", "day_count": "30/360"})
        theirs = peer.zero_coupon(first, last, rate, 1e7)
        expected[f"Z{number}"] = {"pv": theirs.NPV(), "par": theirs.fairRate()}

        def schedule(begin, last=last, months=months):
            rule = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
            return ql.Schedule(begin, last, ql.Period(months, ql.Months), calendar, *rule)

        terms = {"type": "yoy_inflation_swap", "frequency": f"{months}M", "spread": 0.001}
        peer.desk.book(swap | terms | {"id": f"Y{number}"})
        expected[f"Y{number}"] = year_on_year_figures(peer, schedule(first), rate)

        issue = min(first, peer.now) - draw.randint(1, 90)  # a short first coupon
        terms = {
            "type": "linked_bond",
            "side": "buy",
            "coupon": rate,
            "frequency": f"{months}M",
            "z_spread": 0.004,
        }
        peer.desk.book(common | terms | {"id": f"B{number}", "start": issue.ISO(), "base_index": 111.0})
        expected[f"B{number}"] = bond_figures(peer, schedule(issue), rate, months)
    peer.desk.cycle()
    for trade, row in peer.desk.trades().items():
        for column, value in expected.pop(trade).items():
            assert row[column] == pytest.approx(value, abs=1e-11 * SIZES.get(column, 1)), (trade, column)
    assert not expected


def test_year_on_year_quotes_are_repriced_and_a_miss_marks_only_such_swaps_that_reach_it():
    peer = Peer(HICP, SEASONS).on(date(2026, 6, 15))
    peer.adopt()
    desk, start, pars = peer.desk, peer.start, {}
    for term in ("5Y", "10Y"):
        rule = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(start, start + ql.Period(term), ql.Period("1Y"), peer.calendar, *rule)
        pars[f"YY_INFLATIONSWAP/RATE/{HICP}/{term}"] = year_on_year_figures(peer, schedule, 0)["par"] - 0.001
    terms = {"index": HICP, "side": "pay", "notional": 1e7, "rate": 0.02, "start": start.ISO()}
    for book, kind, end in (("long", "yoy", "8Y"), ("short", "yoy", "3Y"), ("zero", "zc", "8Y")):
        desk.book(terms | {"id": book, "book": book, "type": f"{kind}_inflation_swap", "end": end})
    five, ten = pars
    for off, marked in ((0.001, []), (0.003, [HICP, "long"]), (0, [])):
        desk.tick(pars | {ten: pars[ten] + off}).cycle(1)
        errors = {each["key"]: each["error"] for each in desk.parameters[HICP]["unused"]}
        assert errors == pytest.approx({five: 0, ten: -off}, abs=1e-11)
        everything = desk.books | desk.parameters
        assert sorted(name for name, each in everything.items() if codes(each)) == marked


def year_on_year_figures(peer, schedule, rate):
    """QuantLib's own swap needs a year-on-year curve, so its coupons are made of zero-coupon flows."""
    fixed = ql.FixedRateLeg(schedule, THIRTY, [1e7], [1.0], ql.ModifiedFollowing)
    linked = []
    for coupon in map(ql.as_coupon, fixed):
        end = coupon.accrualEndDate()
        terms = peer.index, peer.reading, end - ql.Period("1Y"), end, LAG, coupon.date(), True
        linked.append(ql.ZeroInflationCashFlow(coupon.amount(), *terms))
    annuity, growth = (ql.CashFlows.npv(leg, peer.discount, False) for leg in (fixed, linked))
    return {"pv": growth + (0.001 - rate) * annuity, "par": growth / annuity + 0.001}


def bond_figures(peer, schedule, coupon, months):
    count = ql.ActualActual(ql.ActualActual.ISMA)
    terms = LAG, peer.index, ql.CPI.Linear, schedule, [coupon], count, ql.Following
    linked = ql.CPIBond(0, 1e7, False, 111.0, *terms)
    spread = ql.ZeroSpreadedTermStructure(peer.discount, ql.makeQuoteHandle(0.004))
    linked.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spread)))
    dirty = linked.NPV() / 1e5 * 111.0 / ql.CPI.laggedFixing(peer.index, peer.now, LAG, ql.CPI.Linear)
    real = ql.FixedRateBond(0, 100.0, schedule, [coupon], count, ql.Unadjusted)
    price = ql.BondPrice(dirty, ql.BondPrice.Dirty)
    found = real.bondYield(price, count, ql.Compounded, 12 // months, peer.now, 1e-13)
    clean = dirty - real.accruedAmount(peer.now)
    return {"pv": linked.NPV(), "dirty_price": dirty, "clean_price": clean, "yield": found}


def ore_errors(curve):
    rows = data_rows("ore_2016-02-05/expected_curves.csv")
    levels = dict(zip(curve["values"]["months"], curve["values"]["levels"], strict=True))
    assert len(rows) == 240
    return np.array([levels[row["date"][:8] + "01"] / float(row[HICP]) - 1 for row in rows])


def test_the_curve_is_ores_from_its_base_month():
    rows = data_rows("ore_2016-02-05/quotes.csv")
    desk = Desk(AT_ONCE + "[inflation]", date="2016-02-05")
    desk.tick({row["key"]: float(row["value"]) for row in rows if HICP in row["key"]})
    desk.fix({HICP: {"2015-11-01": 100.17}}).cycle()
    assert np.abs(ore_errors(desk.parameters[HICP])).max() < 1e-12


def test_ores_own_files_give_its_curve_beyond_the_first_pillar(tmp_path):
    """ORE passes over December's and January's fixings, which lower the months before it."""
    (tmp_path / "config.toml").write_text("[inflation]")
    files = [tmp_path / f"{name}_20160205.txt" for name in ("market", "fixings")]
    for file in files:
        lines = data_file(f"ore_2016-02-05/original/{file.name}").read_text().splitlines()
        file.write_text("\n".join(line for line in lines if re.search("HICP|RPI|CPI", line)))
    result = run(
        "price", "--quotes", files[0], "--fixings", files[1], "--config", tmp_path / "config.toml", "--json"
    )
    curves = {
        each["name"]: each for each in messages(result, "parameters") if each["kind"] == "inflation_curve"
    }
    errors = ore_errors(curves[HICP])
    assert np.abs(errors[8:]).max() < 1e-12
    assert (errors[:8] < 0).all()
    assert curves[HICP]["values"]["last_fixing"] == "2016-01-01"
    for name in (HICP, "EUHICP", "FRHICP", "UKRPI", CPI):
        assert curves[name]["fit"]["max_error"] < 1e-13
