"""One quote makes a flat surface, so that both sides have the same vols."""

import random

import pytest
import QuantLib as ql

from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings, quotes
from tests.support.options import cap, collar, peer_value, random_option, swaption, valued
from tests.support.quantlib import Market

RATES = quotes(ESTER, SIX)
NEGATIVE = {key: value - 0.032 for key, value in RATES.items()}
STYLES = {"NVOL": (0.008, None), "LNVOL": (0.3, 0.0), "SLNVOL": (0.2, 0.03)}


def engines(peer, vol, shift):
    terms = peer.curves[ESTER], ql.QuoteHandle(ql.SimpleQuote(vol)), ql.Actual365Fixed()
    if shift is None:
        return ql.BachelierCapFloorEngine(*terms[:2]), ql.BachelierSwaptionEngine(*terms)
    return ql.BlackCapFloorEngine(*terms, shift), ql.BlackSwaptionEngine(*terms, shift)


@pytest.mark.parametrize(
    ("style", "rates"), [*((each, RATES) for each in STYLES), ("NVOL", NEGATIVE), ("SLNVOL", NEGATIVE)]
)
def test_black_and_bachelier_prices_match_to_1e_7_of_notional(style, rates):
    (vol, shift), draw = STYLES[style], random.Random(3)
    market = rates | {
        f"CAPFLOOR/RATE_{style}/EUR/20Y/6M/0/0/0.03": vol,
        f"SWAPTION/RATE_{style}/EUR/5Y/5Y/ATM": vol,
    }
    market |= {"CAPFLOOR/SHIFT/EUR/6M": 0.03, "SWAPTION/SHIFT/EUR/5Y": 0.03}
    trades = [random_option(draw, f"T{number}") for number in range(60)]
    for number, trade in enumerate(trades):
        trade["strike"] -= 0.032 * (rates is NEGATIVE)
        if trade["type"] == "swaption" and number % 2:
            trade["settlement"] = "cash"
    trades.append(collar(cap_strike=0.035, floor_strike=0.02, start="2025-09-17"))
    peer = Market(TODAY, rates)
    peer.fix(fixings(SIX))
    book, both = valued(market, trades), engines(peer, vol, shift)
    for trade in trades:
        expected = peer_value(peer, trade, both[trade["type"] == "swaption"])
        assert book.trade_pv[trade["id"]] == pytest.approx(expected, abs=1e-7 * trade["notional"]), trade


@pytest.mark.parametrize("start", ["2026-09-17", "2026-04-15", "2025-05-20"])
def test_a_sofr_cap_is_quarterly_compounded_caplets(start):
    rates, vol = quotes(SOFR), 0.009
    trade = cap(index=SOFR, start=start, end=f"2030{start[4:]}", strike=0.037)
    peer = Market(TODAY, rates)
    peer.fix(fixings(SOFR))
    schedule = peer.schedule(trade, "3M")
    flat = ql.ConstantOptionletVolatility(
        0, ql.NullCalendar(), ql.Following, vol, ql.Actual365Fixed(), ql.Normal
    )
    pricer = ql.BlackCompoundingOvernightIndexedCouponPricer(ql.OptionletVolatilityStructureHandle(flat))
    expected = 0.0
    for flow in ql.OvernightLeg([1e7], schedule, peer.indices[SOFR], paymentLag=2):
        if flow.date() > peer.today:
            coupon = ql.as_overnight_indexed_coupon(flow)
            plain = coupon.amount()
            capped = ql.CappedFlooredOvernightIndexedCoupon(coupon, trade["strike"])
            capped.setPricer(pricer)
            expected += (plain - capped.amount()) * peer.curves[SOFR].discount(flow.date())
    book = valued(rates | {"CAPFLOOR/RATE_NVOL/USD/SOFR/10Y/1D/1/1/0": vol}, [trade], "USD")
    assert book.pv == pytest.approx(expected, abs=1.0)


def test_a_payer_less_a_receiver_is_the_swap_and_so_is_an_exercised_one():
    market = RATES | {"SWAPTION/RATE_NVOL/EUR/5Y/5Y/ATM": 0.008}
    trades = [swaption("P"), swaption("R", option="receiver", side="sell"), swaption("E", exercised=True)]
    values = valued(market, trades).trade_pv
    expected = Market(TODAY, RATES).swap(swaption(type="swap", side="pay", rate=0.03)).NPV()
    assert [values["P"] + values["R"], values["E"]] == pytest.approx([expected] * 2, abs=0.01)
