"""Collateral curves and FX trades against QuantLib, which is given only the published rate curves."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.support.fx import (
    EURUSD,
    FX_DAYS,
    POINTS,
    SOFR_DAYS,
    SPOT,
    bootstrapped,
    currency_swap,
    forward,
    opened,
    published_curve,
)
from tests.support.markets import ESTER, SOFR, TODAY, fixings, swap
from tests.support.quantlib import Market, to_ql
from tests.support.reference import data_file

EUR, USD = ql.EURCurrency(), ql.USDCurrency()
FIXINGS = fixings(ESTER, SOFR)
LIBOR_DAYS = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.Settlement), ql.UnitedKingdom())
# The seasoned swap's period runs from 17 March, and its notional was fixed two days before.
RESET_DAY, RESET = date(2026, 3, 13), 1.0875
STARTS = ("2025-02-11", "2026-06-17", "2027-10-30")
SWAP = swap(rate=0.04, start="2026-09-17")
TRADES = [
    forward("EUR", end="2029-03-15"),
    forward("USD", end="2029-03-15", currency="USD", side="sell", notional=1.1e7),
    *(currency_swap(f"constant {each}", start=each, other_spread=0.001) for each in STARTS),
    *(currency_swap(f"resetting {each}", start=each, other_notional=None, resetting=True) for each in STARTS),
    currency_swap("fixed", spread=None, rate=0.03, fixed_day_count="30/360", payment_lag=0),
    SWAP | {"discount_curve": "EUR-IN-USD"},
]


class Oracle:
    """The simulated market, with the indices' fixings."""

    def __init__(self):
        ql.IndexManager.instance().clearHistories()
        desk = opened(TRADES, fixings=FIXINGS | {"FX-ECB-EUR-USD": {RESET_DAY: RESET}}, curves=True)
        published, self.ours = desk.parameters, desk.trades()
        self.dollars = published_curve(published[SOFR])
        self.ester, self.sofr = ql.Estr(published_curve(published[ESTER])), ql.Sofr(self.dollars)
        keys = published["EUR-IN-USD"]["fit"]["keys"]
        self.curve = bootstrapped(TODAY, EURUSD, keys, self.dollars, self.ester, self.sofr, SOFR_DAYS)
        self.euros, self.published = ql.YieldTermStructureHandle(self.curve), published
        for index, series in zip((self.ester, self.sofr), FIXINGS.values(), strict=True):
            index.addFixings([to_ql(each) for each in series], list(series.values()))

    def priced(self, instrument, engine=ql.DiscountingConstNotionalCrossCurrencySwapEngine):
        instrument.setPricingEngine(euro_engine(engine, self.euros, self.dollars, EURUSD[SPOT], "2026-06-17"))
        return instrument


def euro_engine(engine, euros, dollars, spot, spot_date):
    rate = ql.makeQuoteHandle(1 / spot)
    return engine(EUR, euros, USD, dollars, rate, False, ql.Date(), ql.Date(), to_ql(spot_date))


def schedule(start, end, frequency="3M", calendar=SOFR_DAYS):
    roll = ql.ModifiedFollowing
    dates = to_ql(start), to_ql(end), ql.Period(frequency)
    return ql.Schedule(*dates, calendar, roll, roll, ql.DateGeneration.Backward, False)


@pytest.fixture(scope="module")
def oracle():
    yield Oracle()
    ql.IndexManager.instance().clearHistories()


def assert_same_curve(message, curve):
    assert message["values"]["dates"] == [each.ISO() for each in curve.dates()]
    assert message["values"]["discount"] == pytest.approx(list(map(curve.discount, curve.dates())), abs=1e-11)


def test_the_curve_of_forwards_and_resetting_swaps_is_quantlibs(oracle):
    assert_same_curve(oracle.published["EUR-IN-USD"], oracle.curve)


def test_the_published_forwards_are_spot_plus_the_points(oracle):
    values = oracle.published["EUR-IN-USD"]["values"]
    points = [-EURUSD[POINTS + "ON"] - EURUSD[POINTS + "TN"], -EURUSD[POINTS + "TN"], 0.0]
    points += [EURUSD[POINTS + term] for term in ("1W", "1M", "3M", "6M", "1Y")]
    assert values["fx_forward"][:8] == pytest.approx(EURUSD[SPOT] + np.array(points) / 1e4, abs=1e-12)


def test_dollars_under_euro_collateral_give_the_same_forwards(oracle):
    values = oracle.published["USD-IN-EUR"]["values"]
    own = oracle.ester.forwardingTermStructure()
    days = [day for day in map(to_ql, values["dates"]) if day <= oracle.curve.maxDate()]
    expected = [own.discount(day) * oracle.dollars.discount(day) / oracle.euros.discount(day) for day in days]
    assert values["discount"][: len(days)] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_a_forward_is_quantlibs_in_either_currency(oracle, currency):
    ours = oracle.ours[currency]
    theirs = ql.FxForward(1e7, EUR, 1.1e7, USD, to_ql("2029-03-15"), False, 2, FX_DAYS)
    theirs.setPricingEngine(
        ql.DiscountingFxForwardEngine(oracle.euros, oracle.dollars, ql.makeQuoteHandle(EURUSD[SPOT]))
    )
    expected = theirs.npvSourceCurrency() if currency == "EUR" else theirs.npvTargetCurrency()
    assert (ours["currency"], ours["pv"]) == (currency, pytest.approx(expected, abs=1e-4))
    assert (ours["par"], ours["par_fx_rate"]) == (None, pytest.approx(theirs.fairForwardRate(), abs=1e-11))


@pytest.mark.parametrize("start", STARTS)
def test_a_constant_notional_swap_is_quantlibs(oracle, start):
    ours = oracle.ours[f"constant {start}"]
    dates = schedule(start, "2034-06-17")
    legs = (1.12e7, USD, dates, oracle.sofr, 0.001, 1.0, 1e7, EUR, dates, oracle.ester, -0.002, 1.0)
    theirs = oracle.priced(ql.ConstNotionalCrossCurrencyBasisSwap(*legs, 2, 2))
    assert ours["pv"] == pytest.approx(theirs.NPV(), abs=1e-4)
    assert ours["par"] == pytest.approx(theirs.fairRecSpread(), abs=1e-11)


def test_a_swap_with_a_fixed_leg_is_quantlibs(oracle):
    fixed = schedule("2026-06-17", "2034-06-17", "1Y"), 0.03, ql.Thirty360(ql.Thirty360.BondBasis)
    floating, paid = (schedule("2026-06-17", "2034-06-17"), oracle.sofr, 0.0), (ql.Following, 0, SOFR_DAYS)
    theirs = ql.ConstNotionalCrossCurrencyFixedVsFloatingSwap(
        ql.Swap.Receiver, 1e7, EUR, *fixed, *paid, 1.12e7, USD, *floating, *paid
    )
    assert oracle.ours["fixed"]["pv"] == pytest.approx(oracle.priced(theirs).NPV(), abs=1e-4)


@pytest.mark.parametrize("start", STARTS)
def test_a_resetting_swap_is_quantlibs(oracle, start):
    dates = schedule(start, "2034-06-17")
    legs = (1e7, EUR, dates, oracle.ester, -0.002, 1.0, 1e7 * RESET, USD, dates, oracle.sofr, 0.0, 1.0)
    kind = ql.MtMCrossCurrencyBasisSwap
    theirs = kind(kind.ReceiveFxBaseCurrency, *legs, False, 2, FX_DAYS, 2, 2)
    ql.ExchangeRateManager.instance().add(ql.ExchangeRate(EUR, USD, RESET), *[to_ql(RESET_DAY)] * 2)
    expected = oracle.priced(theirs, ql.DiscountingMtMCrossCurrencyBasisSwapEngine).NPV()
    ql.ExchangeRateManager.instance().clear()
    assert oracle.ours[f"resetting {start}"]["pv"] == pytest.approx(expected, abs=1e-4)


def test_a_swap_under_dollar_collateral_is_quantlibs_on_that_curve(oracle):
    market = Market(
        TODAY, {key: value for key, value in EURUSD.items() if "/RATE/EUR/" in key and "FX" not in key}
    )
    market.fix(FIXINGS)  # it cleared the oracle's
    theirs = market.swap(SWAP)
    plain = theirs.NPV()
    theirs.setPricingEngine(ql.DiscountingSwapEngine(oracle.euros))
    assert oracle.ours["S1"]["pv"] == pytest.approx(theirs.NPV(), abs=1e-4)
    assert abs(theirs.NPV() - plain) > 1000


def ore_market(file, day, config=""):
    rows = (line.replace(",", " ").split() for line in data_file(file).read_text().splitlines())
    own = [row for row in rows if len(row) == 3 and row[0].replace("-", "") == f"{day:%Y%m%d}"]
    heads = ("MM", "FRA", "IR_SWAP", "BASIS_SWAP", "FX", "FXFWD", "CC_BASIS_SWAP")
    quotes = {key: float(value) for _, key, value in own if key.partition("/")[0] in heads}
    published = opened(market=quotes, day=day, config=config, curves=True).parameters
    fit = published["EUR-IN-USD"]["fit"]
    assert (published["EUR-IN-USD"]["status"], fit["max_error"] < 1e-12) == ("ok", True)
    ql.IndexManager.instance().clearHistories()
    return published, quotes | dict(zip(fit["keys"], fit["quotes"], strict=True))


def ore_2016(config=""):
    published, quotes = ore_market("ore_2016-02-05/original/market_20160205.txt", date(2016, 2, 5), config)
    euribor = ql.Euribor3M(published_curve(published["EUR-EURIBOR-3M"]))
    libor = ql.USDLibor(ql.Period("3M"), published_curve(published["USD-LIBOR-3M"]))
    return published["EUR-IN-USD"], quotes, published_curve(published["USD-FedFunds"]), euribor, libor


@pytest.mark.history
def test_ores_market_of_2016_gives_quantlibs_curve():
    ours, quotes, *curves = ore_2016()
    assert len(ours["fit"]["keys"]) == 22
    assert_same_curve(ours, bootstrapped("2016-02-05", quotes, ours["fit"]["keys"], *curves, LIBOR_DAYS))


@pytest.mark.history
def test_quantlib_finds_ores_swaps_of_constant_notional_at_par():
    """By its engine, since its rate helper sets the notionals at today's FX rate and not at spot."""
    ours, quotes, dollars, euribor, libor = ore_2016('[fx.pairs."EUR/USD"]\nresetting = false')
    ql.Settings.instance().evaluationDate = to_ql("2016-02-05")
    engine = ql.DiscountingConstNotionalCrossCurrencySwapEngine
    for key in ours["fit"]["keys"][10:]:
        dates = schedule("2016-02-09", f"{2016 + int(key.split('/')[-1][:-1])}-02-09", calendar=LIBOR_DAYS)
        legs = (quotes[SPOT], USD, dates, libor, 0.0, 1.0, 1.0, EUR, dates, euribor, quotes[key], 1.0)
        theirs = ql.ConstNotionalCrossCurrencyBasisSwap(*legs)
        theirs.setPricingEngine(
            euro_engine(engine, published_curve(ours), dollars, quotes[SPOT], "2016-02-09")
        )
        assert theirs.NPV() == pytest.approx(0, abs=1e-11), key


@pytest.mark.history
def test_ores_market_of_2024_on_overnight_indices_gives_quantlibs_curve():
    published, quotes = ore_market("ore_estr_sofr_2024-06-10/original/marketdata.csv", date(2024, 6, 10))
    ours, dollars = published["EUR-IN-USD"], published_curve(published[SOFR])
    indices = ql.Estr(published_curve(published[ESTER])), ql.Sofr(dollars)
    assert (len(ours["fit"]["keys"]), ours["unused"]) == (37, [])
    assert_same_curve(
        ours, bootstrapped("2024-06-10", quotes, ours["fit"]["keys"], dollars, *indices, SOFR_DAYS)
    )
