import random

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import norm

from core import Conventions, InputError, build_curves
from core.models import Cir, CirPlusPlus, G2PlusPlus, HoLee, HullWhite, Vasicek, model_values
from core.models.payoffs import Payoffs
from tests.support.markets import ESTER, SIX, SOFR, TODAY, quotes, typed
from tests.support.options import cap, peer_option, peer_value, random_option, swaption
from tests.support.quantlib import Market

RATES = {key: rate for key, rate in quotes(SIX).items() if "FRA" not in key}
# QuantLib's formulas take a period's start for its fixing day.
SAME_DAY = Conventions({"indices": {"EUR-EURIBOR": {"spot_lag": 0}}})
CURVES = build_curves(TODAY, "EUR", RATES, conventions=SAME_DAY)
CURVE = CURVES[SIX]
CIR = {"reversion": 0.3, "level": 0.03, "volatility": 0.08, "start": 0.02}
THESIS = {"reversion_1": 0.656, "volatility_1": 0.00752, "reversion_2": 0.111, "volatility_2": 0.01313}
MODELS = [
    Vasicek(reversion=0.2, level=0.04, volatility=0.01, start=0.02),
    Cir(**CIR),
    HoLee(curve=CURVE, volatility=0.007),
    HullWhite(curve=CURVE, reversion=0.05, volatility=0.009),
    CirPlusPlus(curve=CURVE, **CIR | {"volatility": 0.15}),  # it breaks Feller's condition
    G2PlusPlus(curve=CURVE, **THESIS, correlation=-0.9657),
]


def one_curve_peer():
    """QuantLib's models know one curve, so both sides discount on the index's own."""
    peer = Market(TODAY, {})
    days = [TODAY, *(TODAY.fromordinal(719163 + day) for day in CURVE.shape.knots)]
    curve = ql.DiscountCurve(
        [ql.Date.from_date(day) for day in days], CURVE.discount(days).tolist(), ql.Actual365Fixed()
    )
    for name in (SIX, ESTER):
        peer.curves[name].linkTo(curve)
    return peer, peer.curves[SIX]


def options():
    draw = random.Random(2)
    trades = [random_option(draw, f"T{number}", past_days=-5) for number in range(30)]
    return [each | ({"expiry": each["start"]} if "expiry" in each else {}) for each in trades]


def test_hull_white_prices_match_quantlib_to_1e_7_of_notional():
    (peer, curve), trades = one_curve_peer(), options()
    model = ql.HullWhite(curve, 0.05, 0.009)
    engines = ql.AnalyticCapFloorEngine(model), ql.JamshidianSwaptionEngine(model)
    values = model_values(MODELS[3], CURVES, map(typed, trades))
    for trade in trades:
        expected = peer_value(peer, trade, engines[trade["type"] == "swaption"])
        assert values[trade["id"]] == pytest.approx(expected, abs=1e-7 * trade["notional"]), trade


@pytest.mark.parametrize(
    "terms", [(*THESIS.values(), -0.9657), (0.5, 0.02, 0.02, 0.008, -0.6), (1.5, 0.01, 0.05, 0.006, 0.5)]
)
def test_g2pp_prices_match_quantlib_to_1e_7_of_notional(terms):
    (peer, curve), trades = one_curve_peer(), options()
    model = ql.G2(curve, *terms)

    def caplet(coupon, trade):
        start, end = (curve.timeFromReference(day) for day in (coupon.accrualStartDate(), coupon.date()))
        growth, kind = (
            1 + trade["strike"] * coupon.accrualPeriod(),
            {"cap": ql.Option.Put, "floor": ql.Option.Call},
        )
        return (
            growth * coupon.nominal() * model.discountBondOption(kind[trade["type"]], 1 / growth, start, end)
        )

    ours = G2PlusPlus(curve=CURVE, **dict(zip([*THESIS, "correlation"], terms, strict=True)))
    for trade in trades:
        # Its G2 swaption accrues the fixed leg in the curve's own day count.
        changed = {"fixed_day_count": "ACT/365F"} if trade["type"] == "swaption" else {}
        value = model_values(ours, CURVES, [typed(trade | changed)])[trade["id"]]
        if changed:
            expected = peer_value(peer, trade, ql.G2SwaptionEngine(model, 8, 400))
        else:
            coupons = map(ql.as_coupon, peer_option(peer, trade).floatingLeg())
            expected = sum(caplet(each, trade) for each in coupons) * (1 if trade["side"] == "buy" else -1)
        assert value == pytest.approx(expected, abs=1e-7 * trade["notional"]), trade


def test_bond_options_of_the_other_models_match_quantlib():
    _, curve = one_curve_peer()
    peers = [
        (MODELS[0], ql.Vasicek(0.02, 0.2, 0.04, 0.01)),
        (MODELS[1], ql.CoxIngersollRoss(0.02, 0.03, 0.3, 0.08)),
        (MODELS[2], ql.HullWhite(curve, 1e-9, 0.007)),
    ]
    for ours, peer in peers:
        assert ours.discount(7.0) == pytest.approx(peer.discount(7.0), abs=1e-10)
        for put, kind in ((False, ql.Option.Call), (True, ql.Option.Put)):
            expected = peer.discountBondOption(kind, 0.86, 2.0, 7.0)
            assert ours.bond_option(2, 7, 0.86, put) == pytest.approx(expected, abs=1e-7)


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(len(draws))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_closed_forms_agree_with_simulation(model):
    factors, discount = model.simulate([1.0, 2.0, 2.25], 60_000, seed=4)
    assert_mean(discount[2], model.discount(2.25))
    bonds = np.array([model.bond(2.0, 2.0 + years, factors[1]) for years in range(6)])
    assert_mean(discount[1] * bonds[5], model.discount(7.0))
    strike = float(model.discount(7.0) / model.discount(2.0))
    assert_mean(discount[1] * np.maximum(bonds[5] - strike, 0), model.bond_option(2, 7, strike))

    def price(years, amounts, tail=0.0):
        first, owner = np.zeros(1, int), np.zeros(len(years), int)
        return model.options(
            Payoffs(np.array([2.0]), np.array([tail]), first, owner, years, amounts, tail > 0)
        )[0]

    payer = np.array([1, -0.03, -0.03, -0.03, -0.03, -1.03])
    for amounts in (payer, -payer):
        assert_mean(discount[1] * np.maximum(amounts @ bonds, 0), price(2.0 + np.arange(6), amounts))
    compounded = price(np.array([2.0, 2.25]), np.array([1, -1.007]), 0.25)
    assert_mean(np.maximum(discount[1] - 1.007 * discount[2], 0), compounded)


@pytest.mark.parametrize("index", [SIX, SOFR])
def test_a_shifted_model_keeps_both_curves_so_that_parity_gives_the_swap(index):
    rates = quotes(ESTER, SIX, SOFR)
    curves, peer = build_curves(TODAY, index[:3], rates), Market(TODAY, rates)
    dates = {"index": index, "start": "2028-06-20", "end": "2038-06-20"}
    trades = [swaption("P", **dates), swaption("R", **dates, option="receiver", side="sell")]
    trades += [cap("C", **dates), cap("F", **dates, type="floor", side="sell")]
    swap = swaption(**dates, type="swap", side="pay", rate=0.03)
    period = "6M" if index == SIX else "3M"
    strip = swap | {"fixed_frequency": period, "float_frequency": period, "fixed_day_count": "ACT/360"}
    curve = curves[ESTER if index == SIX else SOFR]
    for model in (CirPlusPlus(curve=curve, **CIR), G2PlusPlus(curve=curve, **THESIS, correlation=-0.7)):
        values = model_values(model, curves, map(typed, trades))
        assert values["P"] + values["R"] == pytest.approx(peer.swap(swap).NPV(), abs=0.01)
        assert values["C"] + values["F"] == pytest.approx(peer.swap(strip).NPV(), abs=0.01)


def test_g2pp_on_tiny_vols_and_far_strikes_gives_the_intrinsic_value():
    model = G2PlusPlus(curve=CURVE, **THESIS | {"volatility_1": 1e-6, "volatility_2": 1e-6}, correlation=-1.0)
    peer, _ = one_curve_peer()
    for strike in (-0.05, 0.0, 0.02, 0.04, 0.5):
        swap = peer.swap(swaption(type="swap", side="pay", rate=strike)).NPV()
        trades = [typed(swaption(side, option=side, strike=strike)) for side in ("payer", "receiver")]
        assert model_values(model, CURVES, trades) == pytest.approx(
            {"payer": max(swap, 0), "receiver": max(-swap, 0)}, abs=0.01
        )


# Filipović, Term-Structure Models, table 7.1: at-the-money caps by years, with price and Black vol.
TABLE_7_1 = {
    1: (0.00215686, 0.129734),
    2: (0.00567477, 0.106348),
    3: (0.00907115, 0.0915455),
    4: (0.0121906, 0.0815358),
    5: (0.01503, 0.0743607),
    6: (0.017613, 0.0689651),
    7: (0.0199647, 0.0647515),
    8: (0.0221081, 0.0613624),
    10: (0.025847, 0.0562337),
    12: (0.028963, 0.0525296),
    15: (0.0326962, 0.0485755),
    20: (0.0370565, 0.0443967),
    30: (0.0416089, 0.0402203),
}


@pytest.mark.parametrize("years", TABLE_7_1)
def test_filipovics_vasicek_caps_reproduce(years):
    model = Vasicek(reversion=0.86, level=0.09, volatility=0.0148, start=0.08)
    times = np.arange(1, 4 * years + 1) / 4
    bonds = model.discount(times)
    growth = 1 + (bonds[0] - bonds[-1]) / bonds[1:].sum()
    price = sum(growth * model.bond_option(each, each + 0.25, 1 / growth, put=True) for each in times[:-1])

    def black(vol):
        interest, deviation = bonds[:-1] / bonds[1:] - 1, vol * np.sqrt(times[:-1])
        d = np.log(interest / (growth - 1)) / deviation + deviation / 2
        return bonds[1:] @ (interest * norm.cdf(d) - (growth - 1) * norm.cdf(d - deviation))

    assert float(f"{price:.6g}") == TABLE_7_1[years][0]
    assert brentq(lambda vol: black(vol) - price, 0.01, 1) == pytest.approx(TABLE_7_1[years][1], abs=3e-5)


def test_senseless_arguments_are_refused():
    with pytest.raises(InputError, match="correlation is -2"):
        G2PlusPlus(curve=CURVE, **THESIS, correlation=-2)
    with pytest.raises(InputError, match="rise"):
        MODELS[0].simulate([2, 1], 10, seed=1)
    with pytest.raises(InputError, match="trade O1"):
        model_values(MODELS[0], CURVES, [typed(swaption(settlement="cash"))])
