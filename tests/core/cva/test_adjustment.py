"""CVA and DVA against QuantLib, the paper's findings, and a plain simulation of defaults."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from core import build_curves, build_hazards
from core.models.cir import Cir
from core.models.multi_curve.hjm import Hjm
from tests.support.cva import (
    CURVES_AND_CDS,
    FORMS,
    GENERAL,
    HULL_WHITE,
    QUOTES,
    RISKY,
    SAFE,
    Euler,
    basis_swap,
    config,
    netting_desk,
    parties,
    values,
)
from tests.support.markets import ESTER, SIX, THREE, TODAY, fixings, swap
from tests.support.options import peer_value, swaption
from tests.support.quantlib import Market

RATES = {key: value for key, value in CURVES_AND_CDS.items() if not key.startswith("CDS")}


def coupon_dates(months, years=10):
    start = ql.Date(17, 6, 2026)
    steps = range(0, 12 * years + 1, months)
    return [ql.TARGET().advance(start, each, ql.Months, ql.ModifiedFollowing).ISO() for each in steps]


def survival(quotes, name, dates):
    return build_hazards(build_curves(TODAY, "EUR", quotes), quotes)[f"{name}/SNRFOR/EUR"].survival(dates)


def weighted_swaptions(paths):
    """A swap's CVA and its error, and the sum of QuantLib's G2++ swaptions. That knows only one curve."""
    quotes = {key: value for key, value in CURVES_AND_CDS.items() if "/6M" in key or key.startswith("CDS")}
    quotes = {key: value for key, value in quotes.items() if not key.startswith("BASIS")}
    quotes["SWAPTION/RATE_NVOL/EUR/5Y/5Y/ATM"] = 0.007
    dates, terms = coupon_dates(12), {"fixed_day_count": "ACT/365F", "end": "2036-06-17"}
    text = config(paths=paths, exposure_dates=dates[1:], collateral=0.2)
    found = values(netting_desk(text, [swap(rate=0.028, **terms)], quotes))

    peer, curve = Market(TODAY, {}), build_curves(TODAY, "EUR", quotes)[SIX]
    days = [TODAY, *(date.fromordinal(719163 + day) for day in curve.shape.knots)]
    factors = ql.DiscountCurve(
        list(map(ql.Date.from_date, days)), list(curve.discount(days)), ql.Actual365Fixed()
    )
    for name in (SIX, ESTER):
        peer.curves[name].linkTo(factors)
    engine = ql.G2SwaptionEngine(ql.G2(peer.curves[SIX], *HULL_WHITE.values()), 8, 200)
    options = [
        peer_value(peer, swaption(strike=0.028, expiry=day, start=day, **terms), engine)
        for day in dates[1:-1]
    ]
    chances = -np.diff(survival(quotes, "ACME", [TODAY, *map(date.fromisoformat, dates[1:-1])]))
    return found["cva"], found["standard_errors"]["cva"], 0.8 * 0.6 * chances @ options


def test_with_no_correlation_a_swaps_cva_is_the_sum_of_default_weighted_swaptions():
    cva, error, expected = weighted_swaptions(20_000)
    assert abs(cva - expected) < 3 * error < 0.02 * expected


@pytest.mark.parametrize("index", [SIX, ESTER])
def test_exposures_are_the_swaptions_that_name_the_model(index):
    """The swaptions are by the Fourier formula, which shares no step with the paths."""
    dates, terms = (
        coupon_dates(12, 3),
        {"index": index, "end": "2029-06-17", "fixing_lag": 0, "payment_lag": 0},
    )
    options = [
        swaption(day, expiry=day, start=day, strike=0.026, model="moreni-pallavicini", **terms)
        for day in dates[1:3]
    ]
    text = config("moreni-pallavicini", paths=10_000, exposure_dates=dates[1:])
    desk = netting_desk(text, [swap(rate=0.026, **terms), *options])
    profile = values(desk)["profile"]
    for place, day in enumerate(dates[1:3]):
        miss = profile["positive"][place] - desk.trades()[day]["pv"]
        assert abs(miss) < 3 * profile["positive_errors"][place]


def test_a_fras_exposure_has_the_mean_and_the_quantile_of_a_normal_rate():
    """With next to no reversion and one factor, its rate has that factor's volatility."""
    one = HULL_WHITE | {"reversion_2": 1e-4, "volatility_1": 1e-8}
    curves, expiry = build_curves(TODAY, "EUR", RATES), date(2027, 6, 15)
    rate = float(curves[SIX].forward([date(2027, 6, 17)])[0])
    fra = {
        name: value
        for name, value in swap(type="fra", start="2027-06-17", rate=rate).items()
        if name != "end"
    }
    profile = values(netting_desk(config(parameters=one, paths=40_000, exposure_dates=[str(expiry)]), [fra]))[
        "profile"
    ]
    deviation = 1e7 * 0.0105 * 183 / 365
    assert profile["potential"][0] == pytest.approx(1.645 * deviation, rel=0.02)  # its error is 0.6%
    expected = curves[ESTER].discount([expiry])[0] * deviation / np.sqrt(2 * np.pi)
    assert abs(profile["positive"][0] - expected) < 3 * profile["positive_errors"][0]


@pytest.mark.history
def test_the_expected_value_of_every_kind_of_trade_is_that_of_its_remaining_flows():
    seasoned = {"start": "2025-08-12", "end": "2030-08-12"}
    trades = [
        swap("S", **seasoned, notional_steps="2028-08-12=5e6", payment_lag=2),
        swap("O", **seasoned, index=ESTER, side="receive"),
        swap("A", start="2026-06-17", end="2027-12-17", index=ESTER, averaging="average"),
        basis_swap(**seasoned),
    ]
    known = fixings(ESTER, SIX, THREE)
    text = config("moreni-pallavicini", GENERAL, paths=2000, step="1Y")
    desk = netting_desk(text, trades, fixings=known)
    peer, profile = Market(TODAY, RATES), values(desk)["profile"]
    peer.fix(known)
    flows = [
        (
            flow.date().ISO(),
            flow.amount() * peer.curves[ESTER].discount(flow.date()) * (1 - 2 * own.payer(leg)),
        )
        for own in map(peer.swap, trades)
        for leg in (0, 1)
        for flow in own.leg(leg)
        if flow.date() > peer.today
    ]
    assert values(desk)["pv"] == pytest.approx(desk.pv(), abs=1e-6)
    for day, positive, negative, *errors, _ in zip(*profile.values(), strict=True):
        expected = sum(pv for paid, pv in flows if paid > day)
        assert abs(positive - negative - expected) < 3 * sum(errors) + 1, day


def fitted(form):
    """With the factors' volatilities fitted to the example's Euribor swaptions."""
    fixed = {name: value for name, value in FORMS[form].items() if not name.startswith("volatility")}
    quotes = {key: value for key, value in QUOTES.items() if "NVOL/EUR/ESTER" not in key}
    found = netting_desk(config(form, fixed), [], quotes).parameters[f"EUR-{form}"]["values"]
    return {name: found[name] for name in FORMS[form]}


def slope(form, trade, paths=1000, **terms):
    """What the adjustment gains, in bp of notional, as both correlations go from -0.8 to 0.8."""
    texts = (config(form, paths=paths, **parties(each, each), **terms) for each in (-0.8, 0.8))
    low, high = (values(netting_desk(text, [trade]))["adjustment"] for text in texts)
    return 1e4 * (high - low) / trade["notional"]


@pytest.mark.history
def test_the_papers_findings():
    dates, receiver = coupon_dates(6)[1:], swap(side="receive", rate=0.0294)
    models = {form: fitted(form) for form in FORMS}
    swaps, bases = (
        {
            form: slope(form, trade, parameters=own, exposure_dates=dates, correlated_rate="0D")
            for form, own in models.items()
        }
        for trade in (receiver, basis_swap())
    )
    # For a swap it is the stochastic variance that tells the forms apart.
    assert (
        abs(swaps["moreni-pallavicini"] - swaps["cheyette"])
        < abs(swaps["multi-curve-hjm"] - swaps["cheyette"]) / 3
    )
    assert min(swaps.values()) > 10
    assert bases["moreni-pallavicini"] < -1
    assert max(abs(bases["multi-curve-hjm"]), abs(bases["cheyette"])) < 0.05 * -bases["moreni-pallavicini"]


def defaults_simulated(trades, correlations, paths, days_a_step=7):
    """Both losses by path. Every coupon is set on its own day, and each path is valued in full."""
    peer, euler = Market(TODAY, RATES), Euler(Hjm(**GENERAL), paths, seed=7)
    coupons = [
        (1 - 2 * own.payer(leg), ql.as_coupon(flow), ql.as_floating_rate_coupon(flow))
        for own in map(peer.swap, trades)
        for leg in (0, 1)
        for flow in own.leg(leg)
    ]
    flows = [
        [
            (each.accrualStartDate() - peer.today) / 365,
            (each.date() - peer.today) / 365,
            sign * each.nominal() * peer.curves[ESTER].discount(each.date()),
            each.amount() / each.nominal(),
            floating and floating.indexFixing() * each.accrualPeriod(),
            0.0,
        ]
        for sign, each, floating in coupons
    ]
    ends = {round(365 * time) for flow in flows for time in flow[:2]}
    days = sorted(ends | set(range(0, max(ends), days_a_step)))
    dates = [date.fromordinal(TODAY.toordinal() + day) for day in days]
    processes = [Cir(**RISKY), Cir(**SAFE)]
    shifts = np.diff(
        [
            np.log(process.discount(np.array(days) / 365) / survival(CURVES_AND_CDS, name, dates))
            for name, process in zip(("ACME", "BANK"), processes, strict=True)
        ]
    )
    k, level, volatility, start = np.array([[*RISKY.values()], [*SAFE.values()]]).T[:, :, None]
    y, rho = start * np.ones(paths), np.array(correlations)[:, None]
    alive, losses = np.ones(paths), np.zeros((2, paths))
    for step, (before, day) in enumerate(pairwise(days)):
        dt = (day - before) / 365
        shock = rho * euler.step(day / 365) + np.sqrt(1 - rho**2) * euler.random.standard_normal((2, paths))
        last, y = y, np.abs(y + k * (level - y) * dt + volatility * np.sqrt(y * dt) * shock)
        hazards, value = (last + y) / 2 * dt + shifts[:, step, None], 0.0
        for flow in flows:
            begins, pay, size, interest, forward, _ = flow
            if forward and euler.time <= begins:
                flow[5] = euler.forward(begins, pay, forward / (pay - begins)) * (pay - begins) - forward
            if euler.time <= pay:
                value += size * (interest + flow[5]) * euler.bond(pay)
        first = alive * -np.expm1(-hazards.sum(axis=0))
        losses += 0.6 * first * hazards / hazards.sum(axis=0) * np.maximum([value, -value], 0)
        alive -= first
    return losses


WRONG_WAY = [swap(end="2029-06-17", rate=0.026), basis_swap(end="2028-06-17", notional=2e7)]


@pytest.mark.history
def test_wrong_way_risk_matches_a_plain_simulation():
    text = config("moreni-pallavicini", GENERAL, paths=20_000, **parties(0.8, -0.6))
    found = values(netting_desk(text, WRONG_WAY))
    for name, draws in zip(("cva", "dva"), defaults_simulated(WRONG_WAY, (0.8, -0.6), 20_000), strict=True):
        error = np.hypot(draws.std() / np.sqrt(len(draws)), found["standard_errors"][name])
        assert abs(found[name] - draws.mean()) < 3 * error < 0.06 * found[name]
