"""A book's dv01, basis01, gamma and cs01 are what their scenarios give."""

import pytest
import QuantLib as ql

from tests.support import bonds
from tests.support.commands import example_files, json_lines, messages, run
from tests.support.credit import cds
from tests.support.desk import codes
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.options import cap, vols
from tests.support.quantlib import to_ql
from tests.support.reference import ROOT

STEP = 0.1
SCENARIOS = "".join(
    f'[scenarios."{name} {sign}"]\n{lines.format(sign * STEP * 1e-4)}\n'
    for name, lines in {
        "dv01": "rates = {}",
        "basis01": 'quotes = {{"*/BASIS_SPREAD/*" = {}}}',
        "cs01": "credit = {}",
    }.items()
    for sign in (1, -1)
)


def results(tmp_path, config, *options):
    (tmp_path / "config.toml").write_text(config)
    result = run(
        "price", *options, "--config", tmp_path / "config.toml", "--json", "--only", "book,scenario,prices"
    )
    return ({each["book"]: each for each in messages(result, kind)} for kind in ("book", "scenario"))


def files(tmp_path, market, *trades):
    ticks = json_lines(tmp_path / "q", [{"key": key, "value": value} for key, value in market.items()])
    return "--quotes", ticks, "--trades", json_lines(tmp_path / "t", trades), "--date", TODAY


def slope(scenario, measure, currency):
    up, down = (scenario["changes"][f"{measure} {sign}"][currency] for sign in (1, -1))
    return (up - down) / (2 * STEP)


@pytest.mark.parametrize(
    "example", ["eur-swaps", "cross-currency", "fitted-curves", "sovereign-basis", "real-exchange"]
)
def test_in_the_examples_dv01_and_basis01_are_what_their_scenarios_give(tmp_path, example):
    options = example_files(folder := ROOT / "examples" / example)
    own = (folder / "config.toml").read_text() if "--config" in options else ""
    books, scenarios = results(tmp_path, SCENARIOS + own, *options[: -2 if own else None])
    for name, book in books.items():
        for measure in ("dv01", "basis01"):
            expected = {currency: slope(scenarios[name], measure, currency) for currency in book["pv"]}
            assert book[measure] == pytest.approx(expected, rel=1e-5, abs=0.01), (name, measure)


def test_foreign_dv01_is_the_part_that_the_other_currencys_rates_give(tmp_path):
    config = '[fx]\n[scenarios.up]\nrates = 1e-6\nonly = ["*/USD/*"]'
    books, scenarios = results(tmp_path, config, *example_files(ROOT / "examples" / "cross-currency")[:-2])
    expected = 100 * scenarios["basis"]["changes"]["up"]["EUR"]
    assert books["basis"]["foreign_dv01"]["EUR"] == {"USD": pytest.approx(expected, rel=1e-3)}


def test_gamma_holds_basis_spreads_still(tmp_path):
    market = {key: each for key, each in (quotes(ESTER, SIX, THREE) | vols()).items() if "/2D/3M/" not in key}
    trades = cap(book="b"), swap(book="b", index=THREE, notional=2e8, end="2046-06-18")
    books, scenarios = results(tmp_path, SCENARIOS, *files(tmp_path, market, *trades))
    curvature = sum(scenarios["b"]["changes"][f"dv01 {sign}"]["EUR"] for sign in (1, -1)) / STEP**2
    assert abs(books["b"]["basis01"]["EUR"]) > 1e5
    assert books["b"]["gamma"]["EUR"] == pytest.approx(curvature, rel=1e-3)


def test_cs01_on_upfront_quotes_is_what_a_rise_of_their_spreads_gives(tmp_path):
    upfronts = {"1Y": 0.03, "3Y": 0.11, "5Y": 0.2}
    market = quotes(ESTER) | {
        f"CDS/PRICE/ACME/SNRFOR/EUR/{term}/100": each for term, each in upfronts.items()
    }
    market["CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/7Y"] = 0.06
    books, scenarios = results(
        tmp_path, SCENARIOS, *files(tmp_path, market, cds(), cds("D2", end="2032-06-20"))
    )
    assert books["credit"]["cs01"]["EUR"] == pytest.approx(
        slope(scenarios["credit"], "cs01", "EUR"), rel=1e-6
    )


@pytest.mark.parametrize(
    ("settings", "shift"),
    [
        ("rates = 0.01", 0.01),
        ('rates = {2Y = 0.0, 5Y = -0.005}\nonly = ["*/EUR/*"]', -0.005),
        ('rates = 0.01\nonly = ["*/USD/*"]', 0),
    ],
)
def test_a_rates_scenario_raises_a_quoted_bonds_yield(tmp_path, settings, shift):
    terms = {"currency": "EUR", "coupon": 0.029, "maturity": "2036-02-15", "issue_date": "2026-02-15"}
    config = f'[scenarios.s]\n{settings}\n[bonds.B]\ncurrency = "EUR"\ncoupon = 0.029\nmaturity = 2036-02-15'
    trade = {"id": "B", "book": "b", "type": "bond", "side": "buy", "notional": 1e7, "bond": "B"}
    _, scenarios = results(tmp_path, config, *files(tmp_path, {"BOND/PRICE/B": 97.5}, trade))
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    bond, rule = bonds.fixed_bond(terms, "unadjusted"), (bonds.day_counter(terms), ql.Compounded, ql.Annual)
    rate = bond.bondYield(ql.BondPrice(97.5, ql.BondPrice.Clean), *rule, ql.Date(), 1e-13)
    expected = 1e5 * (bond.cleanPrice(rate + shift, *rule) - 97.5)
    assert (scenarios["b"]["changes"]["s"]["EUR"], codes(scenarios["b"])) == (
        pytest.approx(expected, abs=1e-3),
        [],
    )


def test_a_floating_bond_at_its_quote_has_the_dv01_of_the_coupon_that_is_set(tmp_path):
    folder, usual = (
        ROOT / "examples" / "fitted-curves",
        {"type": "bond", "side": "buy", "notional": 1e7, "bond": "BANK-FRN-2031"},
    )
    trades = [usual | {"id": "Q", "book": "quoted"}, usual | {"id": "C", "book": "curves", "z_spread": 0.008}]
    options = example_files(folder, trades=json_lines(tmp_path / "t", trades))[:-2]
    books, _ = results(tmp_path, (folder / "config.toml").read_text(), *options)
    # Its margin is fixed for nearly five years, but its coupon only from 17 June to 21 September: 96 days.
    assert books["quoted"]["dv01"]["EUR"] == pytest.approx(-1e-4 * 1e5 * 100.42 * 96 / 365)
    assert -500 < books["curves"]["dv01"]["EUR"] < -200
