import random
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from core import InputError, build_curves
from core.bonds.flows import BondFlows
from core.bonds.keys import parse_bond_key
from core.bonds.yields import yields, z_spreads
from core.curves.rows import Levels
from core.dates.days import to_date, to_day
from core.instruments.context import FlowContext
from core.market.fixings import Fixings
from tests.support import bonds
from tests.support.markets import ESTER, SIX, TODAY, fixings, quotes
from tests.support.quantlib import Market, to_ql


def flows_of(*terms, today=TODAY):
    return BondFlows([bonds.security(**each) for each in terms], FlowContext(to_day(today), Fixings()))


@pytest.fixture(scope="module")
def fixed():
    draw = random.Random(5)
    terms = [bonds.random_fixed(draw) for _ in range(300)]
    return terms, flows_of(*terms), np.array([draw.uniform(70, 125) for _ in terms])


def test_fixed_flows_and_accrued_interest_match_quantlib(fixed):
    terms, flows, _ = fixed
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    amounts = flows.amounts()
    assert (amounts.accrued < 0).sum() > 5
    for place, each in enumerate(terms):
        bond, own = bonds.fixed_bond(each), flows.owner == place
        theirs = [flow for flow in bond.cashflows() if flow.date() > to_ql(TODAY)]
        assert [to_ql(to_date(int(day))) for day in flows.pay[own]] == [flow.date() for flow in theirs], each
        assert amounts.flows[own] == pytest.approx([flow.amount() for flow in theirs], abs=1e-12), each
        assert amounts.accrued[place] == pytest.approx(bond.accruedAmount(), abs=1e-12), each


def test_yield_duration_and_convexity_match_quantlib(fixed):
    terms, flows, dirty = fixed
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    found, simple = yields(flows, flows.amounts().flows, dirty), 0

    for place, each in enumerate(terms):
        bond = bonds.fixed_bond(each, "unadjusted")  # a street yield takes no notice of holidays
        last_period = (
            len({flow.date() for flow in bond.cashflows() if flow.date() > bond.settlementDate()}) == 1
        )
        simple += (is_simple := last_period and each["currency"] != "GBP")
        compounding = ql.Simple if is_simple else ql.Compounded
        rate = ql.InterestRate(found.rate[place], bonds.day_counter(each), compounding, bonds.frequency(each))
        theirs = (
            ql.BondFunctions.cleanPrice(bond, rate) + bond.accruedAmount(),
            ql.BondFunctions.duration(bond, rate, ql.Duration.Modified),
            ql.BondFunctions.duration(bond, rate, ql.Duration.Simple if is_simple else ql.Duration.Macaulay),
            ql.BondFunctions.convexity(bond, rate),
        )
        ours = dirty[place], found.duration[place], found.macaulay[place], found.convexity[place]
        assert ours == pytest.approx(theirs, rel=1e-11), each
    assert simple >= 2


def test_floating_coupons_and_z_spreads_match_quantlib():
    draw, market, history = random.Random(2), quotes(ESTER, SIX), fixings(ESTER, SIX)
    curves = build_curves(TODAY, "EUR", market, fixings=history)
    theirs = Market(TODAY, {key: market[key] for key in curves.keys_used})
    theirs.fix(history)
    terms = [
        {
            "index": draw.choice([ESTER, SIX]),
            "spread": round(draw.uniform(-0.002, 0.02), 4),
            "issue_date": str(TODAY - timedelta(days=draw.randint(5, 700))),
            "maturity": str(date(draw.randint(2027, 2032), draw.randint(1, 12), draw.randint(14, 18))),
        }
        for _ in range(20)
    ] + [bonds.random_fixed(draw) | {"currency": "EUR"} for _ in range(20)]
    terms = [each for each in terms if "first_coupon_date" not in each]
    flows = BondFlows([bonds.security(**each) for each in terms], curves.context)
    amounts, dirty = flows.amounts(Levels.of(curves, flows.indices)), np.linspace(95, 105, len(terms))
    logs = curves[ESTER].interpolated(flows.pay) - curves[ESTER].interpolated(flows.settlement)[flows.owner]
    spreads = z_spreads(flows, amounts.flows, np.exp(logs), dirty)
    for place, each in enumerate(terms):
        index = theirs.indices.get(each.get("index"))
        bond = bonds.floating_bond(each, index) if index else bonds.fixed_bond(each)
        over = ql.ZeroSpreadedTermStructure(
            theirs.curves[ESTER], ql.QuoteHandle(ql.SimpleQuote(spreads[place]))
        )
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(over)))
        assert bond.dirtyPrice() == pytest.approx(dirty[place], abs=1e-8), each
        assert bond.accruedAmount() == pytest.approx(amounts.accrued[place], abs=1e-9), each


def test_a_gilt_goes_ex_dividend_after_the_seventh_business_day_before_its_coupon():
    gilt = {"currency": "GBP", "coupon": 0.08, "maturity": "2015-12-07", "ex_coupon_days": 7}
    cum, ex = (flows_of(gilt, today=date(1999, 5, day)).amounts().accrued[0] for day in (25, 26))
    assert (cum, ex) == pytest.approx((4 * 170 / 182, -4 * 11 / 182), abs=1e-13)


def test_a_long_first_coupon_counts_its_days_in_regular_periods_between_month_ends():
    terms = {"currency": "USD", "coupon": 0.06, "maturity": "2030-05-31", "issue_date": "2026-06-12"}
    first = flows_of(terms | {"first_coupon_date": "2027-05-31"}).amounts().flows[0]
    assert first == pytest.approx(3 * (171 / 183 + 1), abs=1e-13)


def test_a_bond_that_is_repaid_by_settlement_has_no_yield():
    flows = flows_of(
        *({"currency": "EUR", "coupon": 0.03, "maturity": f"2026-06-{day}"} for day in (15, 17, 18))
    )
    assert flows.tradable.tolist() == [False, False, True]
    assert np.isnan(yields(flows, flows.amounts().flows, np.full(3, 102.99)).rate).tolist() == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"coupon": None}, "either a coupon"),
        ({"index": SIX}, "either a coupon"),
        ({"currency": None}, "needs a currency"),
        ({"spread": 0.01}, "z_spread"),
        ({"frequency": "5M"}, "pays every"),
        ({"curve": "USD-SOFR"}, "not in EUR"),
        ({"issue_date": "2036-02-15"}, "later day than issue_date"),
        ({"first_coupon_date": "2027-02-15"}, "earlier issue_date"),
        ({"issue_date": "2026-01-10", "first_coupon_date": "2027-02-16"}, "as on 2027-02-15"),
        ({"coupon": None, "index": "USD-SOFR"}, "is in USD"),
        ({"coupon": None, "index": ESTER, "fixing_lag": 5}, "lookback"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        bonds.security(**{"currency": "EUR", "coupon": 0.03, "maturity": "2036-02-15"} | terms)


def test_a_key_holds_an_id_in_capitals():
    known = {"ISIN:XS1": bonds.security(currency="EUR", coupon=0.03, maturity="2036-02-15")}
    assert parse_bond_key("bond/price/isin:xs1", known).text == "BOND/PRICE/ISIN:XS1"
    assert parse_bond_key("BOND/PRICE/ISIN:XS2", known) is None
    assert parse_bond_key("BOND/YIELD_SPREAD/ISIN:XS1", known) is None
    with pytest.raises(InputError, match="not a bond's id"):
        parse_bond_key("BOND/PRICE/DBR 2.5/36", known)
