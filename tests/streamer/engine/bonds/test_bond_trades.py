from datetime import date

import pytest
import QuantLib as ql

from tests.support import bonds
from tests.support.desk import Desk, codes
from tests.support.fitted import MARKET, bond, book_hedges, bumped_ladder, desk_of
from tests.support.markets import ESTER, SIX, TODAY, fixings
from tests.support.pnl import parts
from tests.support.quantlib import Market, to_ql

TEN, FLOATER = "BOND/PRICE/GOVT-2036-02", "BOND/PRICE/BANK-FRN-2031"
HELD = bond(bond="GOVT-2036-02")
OWN = {"currency": "EUR", "coupon": 0.04, "maturity": "2033-10-01", "issue_date": "2023-10-01"}
NOTE = {"index": SIX, "spread": 0.0065, "maturity": "2031-03-20", "issue_date": "2024-03-20"}
RATES = {key: value for key, value in MARKET.items() if not key.startswith("BOND")}


def test_a_quoted_bond_is_worth_its_dirty_price_and_needs_no_curve():
    desk = desk_of(HELD, market={TEN: 101.0})
    accrued, row = 2.9 * 122 / 365, desk.trades()["B1"]
    assert (desk.books["rates"]["status"], row["z_spread"]) == ("ok", None)
    assert (row["pv"], row["accrued"]) == pytest.approx((1e5 * (101 + accrued), 1e5 * accrued), abs=1e-6)
    assert row["clean_price"] == pytest.approx(101.0, abs=1e-11)
    assert desk.hedges["rates"]["hedges"] == [
        {"key": TEN, "currency": "EUR", "side": "sell", "notional": pytest.approx(1e7)}
    ]
    assert desk.books["rates"]["dv01"]["EUR"] == pytest.approx(-1e-4 * row["duration"] * row["pv"])


def test_bonds_on_the_curves_match_quantlib():
    terms = [OWN, NOTE, NOTE | {"index": ESTER}]
    history = fixings(ESTER, SIX)
    trades = (bond(f"B{place}", **each, z_spread=0.009) for place, each in enumerate(terms))
    desk, theirs = desk_of(*trades, fixings=history), Market(TODAY, RATES)
    theirs.fix(history)
    over = ql.ZeroSpreadedTermStructure(theirs.curves[ESTER], ql.QuoteHandle(ql.SimpleQuote(0.009)))
    for place, each in enumerate(terms):
        own = bonds.floating_bond(each, theirs.indices[each["index"]]) if place else bonds.fixed_bond(each)
        own.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(over)))
        row = desk.trades()[f"B{place}"]
        assert row["pv"] == pytest.approx(1e5 * own.NPV(), abs=1e-3)
        assert (row["clean_price"], row["z_spread"]) == pytest.approx((own.cleanPrice(), 0.009), abs=1e-8)


def test_the_table_of_quoted_bonds_matches_quantlib():
    table, theirs = desk_of().parameters["bonds/EUR"]["values"], Market(TODAY, RATES)
    terms = {"currency": "EUR", "coupon": 0.029, "maturity": "2036-02-15", "issue_date": "2026-02-15"}
    row = {name: column[table["ids"].index("GOVT-2036-02")] for name, column in table.items()}
    price = ql.BondPrice(MARKET[TEN], ql.BondPrice.Clean)
    rate = bonds.fixed_bond(terms, "unadjusted").bondYield(
        price, bonds.day_counter(terms), ql.Compounded, ql.Annual, to_ql(row["settlement"]), 1e-12
    )
    measure = theirs.curves[ESTER].currentLink(), ql.Actual365Fixed(), ql.Continuous, ql.Annual
    spread = ql.BondFunctions.zSpread(bonds.fixed_bond(terms), price, *measure)
    assert (row["yield"], row["z_spread"]) == pytest.approx((rate, spread), abs=1e-9)


def test_ladders_match_bumps_and_hedges_flatten_them():
    forward = {"price": 100.2, "settlement_date": "2026-11-03"}
    desk = desk_of(
        HELD,
        bond("B2", bond="GOVT-2036-02", side="sell", notional=3e6, **forward, fee=5e4, fee_date="2027-01-04"),
        bond("B3", bond="BANK-FRN-2031", **forward),
        bond("B4", **OWN, z_spread=0.01, **forward),
        bond("B5", **NOTE, curve=SIX, **forward),
    )
    ladder = desk.hedges["rates"]["ladder"]["EUR"]
    keys = [TEN, FLOATER, *list(RATES)[::4], "FRA/RATE/EUR/3M/6M", "IR_SWAP/RATE/EUR/2D/6M/5Y"]
    assert {key: ladder[key] for key in keys} == pytest.approx(bumped_ladder(desk, keys), rel=1e-6, abs=1e-5)
    assert max(map(abs, book_hedges(desk).values())) < 1e-5


def test_a_trade_at_the_quote_is_worth_nothing_until_it_settles():
    desk = desk_of(HELD | {"price": MARKET[TEN], "trade_date": str(TODAY)})
    assert desk.pv() == pytest.approx(0, abs=1e-6)
    desk.roll("2026-06-17").cycle()
    assert desk.pv() == pytest.approx(1e5 * (MARKET[TEN] + 2.9 * 124 / 365), abs=1e-6)
    paid = 1e5 * (MARKET[TEN] + 2.9 * 122 / 365)
    pnl = desk.books["rates"]["pnl"]["EUR"]
    assert (pnl["cash"], pnl["total"]) == pytest.approx((-paid, 1e5 * 2.9 * 2 / 365), abs=1e-4)


def test_a_coupon_goes_to_the_holder_and_not_to_a_buyer_who_settles_on_its_day():
    thursday, market = date(2027, 2, 11), {TEN: 101.0}
    desk = desk_of(
        HELD, bond("B2", bond="GOVT-2036-02", settlement_date="2027-02-15"), market=market, day=thursday
    )
    assert [row["pv"] for row in desk.trades().values()] == pytest.approx(
        [1e5 * 103.9, 1e5 * 101.0], abs=1e-6
    )
    desk.roll("2027-02-15").cycle()
    assert desk.pv() == pytest.approx(2e5 * (101 + 2.9 * 2 / 365), abs=1e-6)
    assert desk.books["rates"]["pnl"]["EUR"]["cash"] == pytest.approx(2.9e5)


def test_a_bond_needs_no_quote_in_its_last_days_and_is_then_worth_nothing():
    desk = desk_of(HELD, market={TEN: 100.0}, day=date(2036, 2, 14))
    assert desk.pv() == pytest.approx(1.029e7)
    assert "is repaid on 2036-02-15" in desk.parameters["bonds/EUR"]["unused"][0]["reason"]
    desk.roll("2036-02-15").tick({TEN: None}).cycle()
    assert (desk.pv(), desk.books["rates"]["status"]) == (0, "ok")


def test_a_move_in_price_is_explained_as_rates():
    desk = desk_of(HELD, bond("B2", bond="BANK-FRN-2031"))
    desk.tick({TEN: MARKET[TEN] - 0.8, FLOATER: MARKET[FLOATER] + 0.3}).cycle()
    assert parts(desk, "rates") == pytest.approx({"rates": -5e4}, abs=1e-4)


def test_a_withdrawn_held_or_stale_price_marks_only_the_books_that_hold_the_bond():
    prices = {key: MARKET[key] for key in (TEN, "BOND/PRICE/GOVT-2031-02")}
    desk = desk_of(HELD, bond("B2", bond="GOVT-2031-02", book="other"), market=prices)
    before = desk.pv()
    desk.tick({TEN: 1.01}).cycle()
    assert (desk.rejects[0]["reason"], desk.pv()) == ("implausible_value", before)
    desk.tick({TEN: 10.1}).cycle()
    assert (codes(desk.books["rates"]), codes(desk.books["other"]), desk.pv()) == (["held_tick"], [], before)
    desk.tick({TEN: None}).cycle()
    assert f"there is no quote {TEN}" in desk.trades()["B1"]["error"]
    assert desk.trades()["B1"]["yield"] is None
    desk.now += 5 * 3600_000
    desk.tick({TEN: MARKET[TEN]}).cycle()
    assert (codes(desk.books["rates"]), codes(desk.books["other"]), desk.pv()) == (
        [],
        ["stale_quote"],
        before,
    )


def test_a_missing_curve_or_fixing_is_named_until_it_comes():
    desk = desk_of(bond(**OWN), bond("B2", bond="BANK-FRN-2031"), market={FLOATER: 100.0}, fixings={})
    assert "EUR has no discount curve" in desk.trades()["B1"]["error"]
    desk.tick(RATES).cycle()
    assert desk.trades()["B2"]["error"] == f"the {SIX} fixing of 2026-03-18 is missing"
    desk.fix({SIX: {"2026-03-18": 0.02}}).cycle()
    assert desk.books["rates"]["status"] == "ok"
    assert desk.trades()["B2"]["pv"] == pytest.approx(1e5 * (100 + 2.65 * 89 / 360), abs=1e-6)
    desk.tick({key: None for key in RATES if "ESTER" not in key}).cycle()
    assert desk.trades()["B2"]["error"] == f"there is no curve {SIX}"
    assert desk.parameters["bonds/EUR"]["values"]["yield"] == [None]


def test_a_book_of_several_blocks_is_the_sum_of_its_trades(monkeypatch):
    monkeypatch.setattr("core.portfolio.families._BLOCK_TRADES", 4)
    kinds = [HELD, HELD | {"price": 99.0, "trade_date": str(TODAY)}, bond(**OWN), bond(bond="GOVT-2031-02")]
    trades = [kinds[place % 4] | {"id": f"B{place}", "notional": 1e6 * (1 + place)} for place in range(11)]
    desk = desk_of(*trades, market=RATES | {TEN: 101.0})
    assert (desk.books["rates"]["trades"], desk.books["rates"]["unpriced"]) == (11, 2)
    assert desk.pv() == pytest.approx(sum(row["pv"] or 0 for row in desk.trades().values()), abs=1e-6)
    assert desk.hedges["rates"]["hedges"][-1]["notional"] == pytest.approx(33e6)


def test_a_bond_with_its_own_terms_needs_no_config():
    desk = Desk().tick(RATES).book(bond(**OWN))
    desk.cycle()
    assert desk.pv() == pytest.approx(desk_of(bond(**OWN)).pv(), abs=1e-6)


def test_a_trade_that_makes_no_sense_is_rejected():
    desk = desk_of(market={})
    for terms, cause in [
        ({"bond": "GOVT-2099"}, "the config has no bond 'GOVT-2099'"),
        ({"bond": None}, "give bond, an id of the config"),
        ({"coupon": 0.03}, "leave out coupon"),
        ({"currency": "USD"}, "is in EUR"),
        ({"price": 99.0}, "needs a settlement_date"),
        ({"settlement_date": "2036-02-15"}, "is repaid on 2036-02-15"),
        ({"model": "svensson"}, "not under fitted_curves"),
        ({"fee": 100.0}, "needs a fee_date"),
        ({"z_spread": 95.0}, "z_spread"),
    ]:
        desk.book(HELD | terms).cycle()
        assert cause in desk.rejects.pop()["detail"]
