import random
from datetime import date
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core import Default
from core.portfolio.values import Markets
from tests.support.credit import RATES, cds
from tests.support.markets import TODAY
from tests.support.tranches import (
    END,
    EQUITY,
    FIVE,
    HEAD,
    INDEX,
    MARKET,
    MEZZANINE,
    NO_BASE_CORRELATION,
    TRANCHES,
    markets,
    tranche,
    valued,
    valued_on,
)

RECOVERY = f"RECOVERY_RATE/RATE/{INDEX}/SNRFOR/EUR"
SEVEN = {f"{HEAD}/PRICE/{INDEX}/7Y/0/0.03": 0.52, f"{HEAD}/SPREAD/{INDEX}/7Y/0.03/0.06": 0.042}
BASE = {
    f"{HEAD}/BASE_CORRELATION/{INDEX}/5Y/{detach}": rho
    for detach, rho in ((0.03, 0.4), (0.06, 0.5), (0.12, 0.62))
}
CRISIS = dict(zip((FIVE, *TRANCHES), (0.019, 0.78, 0.30, 0.052, 0.021), strict=True))
MARKETS = {
    "two maturities": MARKET
    | SEVEN
    | {FIVE.replace("5Y", "7Y").replace("CONV_", ""): 0.0072, RECOVERY: 0.37},
    "no index quote": RATES | TRANCHES | {RECOVERY: 0.37},
    "base correlations": RATES | BASE | {FIVE: 0.0056, RECOVERY: 0.37},
    "the whole pool": MARKET | {f"{HEAD}/SPREAD/{INDEX}/5Y/0.22/1": 0.001},
    "crisis": RATES | CRISIS,
}
DEFAULTS = {f"N{number}": Default(date(2026, 5, 1), 0.1, indices=(INDEX,)) for number in range(2)}


def surface_of(market, **options):
    return markets(market, **options)[2][INDEX].surface


def book():
    draw = random.Random(2)
    points = [sorted(draw.sample([0, 0.01, 0.03, 0.045, 0.08, 0.15, 0.3, 1], 2)) for _ in range(10)]
    ends = ["2029-06-20", END, "2031-10-05", "2034-06-20"]
    trades = [
        tranche(f"T{n}", *band, end=draw.choice(ends), side=draw.choice(["buy", "sell"]))
        for n, band in enumerate(points)
    ]
    return [*trades, tranche("forward", start="2027-06-21", fee=1e5, fee_date="2027-01-04")]


@pytest.mark.parametrize("defaults", [{}, DEFAULTS], ids=["whole", "after two defaults"])
@pytest.mark.parametrize("name", MARKETS)
def test_quoted_tranches_and_the_index_reprice(name, defaults):
    market = MARKETS[name]
    surface = surface_of(market, defaults=defaults)
    trades = [
        msgspec.to_builtins(surface.hedge_trade(row, 1e7)) | {"book": "credit"}
        for row in range(len(surface.plan.quotes))
    ]
    values = valued(
        market,
        [*trades, tranche("pool", 0, 1), *([cds("index", name=INDEX)] * (FIVE in market))],
        defaults=defaults,
    )
    for key in surface.plan.keys:
        assert values.trade_pv[key] == pytest.approx(0, abs=0.01)
        if "BASE" not in key:
            assert (values.par if "SPREAD" in key else values.upfront)[key] == pytest.approx(
                market[key], abs=1e-9
            )
    if FIVE in market and name != "the whole pool":
        assert values.trade_pv["pool"] == pytest.approx(values.trade_pv["index"], abs=0.01)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(0.3, 2.5), min_size=5, max_size=5),
    st.lists(st.integers(1, 999), min_size=3, max_size=12, unique=True),
    st.sampled_from(["2027-03-20", "2029-08-11", END, "2035-06-20"]),
)
def test_any_quotes_give_a_surface_with_no_arbitrage(scales, cuts, end):
    market = RATES | {key: scale * MARKET[key] for key, scale in zip((FIVE, *TRANCHES), scales, strict=True)}
    built = markets(market)
    chances = built[2][INDEX].surface.law.cumsum(axis=1)
    assert np.diff(chances, axis=1).min() >= 0
    assert np.diff(chances, axis=0).max() < 1e-12
    points = [0, *sorted((cut / 1000) ** 2 for cut in cuts), 1]
    bands = list(pairwise(points))
    trades = [tranche(f"T{n}", a, d, end=end, notional=1e7 * (d - a)) for n, (a, d) in enumerate(bands)]
    values = valued_on(*built, [*trades, tranche("pool", 0, 1, end=end)])
    spreads = np.array([values.par[each["id"]] for each in trades])
    assert spreads.min() >= -1e-12
    assert np.diff(spreads).max() < 1e-9
    assert sum(values.trade_pv[each["id"]] for each in trades) == pytest.approx(
        values.trade_pv["pool"], abs=1e-4
    )


def test_quotes_that_no_surface_fits_give_the_closest_and_name_the_miss():
    senior = f"{HEAD}/SPREAD/{INDEX}/5Y/0.12/0.22"
    surface = surface_of(RATES | TRANCHES | {senior: 0.02})
    assert {surface.footing.keys[row] for row in surface.offenders()} <= {
        senior,
        f"{HEAD}/SPREAD/{INDEX}/5Y/0.06/0.12",
    }
    assert 0.005 < np.abs(surface.errors).sum() < 0.009  # the two are 75 bp out of order


def test_with_several_maturities_one_wild_quote_leaves_the_others_repriced():
    market = MARKETS["two maturities"] | {f"{HEAD}/PRICE/{INDEX}/7Y/0/0.03": 0.2}
    surface = surface_of(market)
    assert 1 <= len(surface.offenders()) <= 3
    assert np.abs(surface.misses).max() < 0.25


def test_where_no_base_correlation_fits_a_senior_quote_the_surface_still_prices():
    market = MARKET | NO_BASE_CORRELATION
    surface = surface_of(market)
    assert (surface.correlations.unmet, surface.offenders()) == ([4], [])
    values = valued(market, [tranche("low", 0.005, 0.01), tranche("senior", 0.22, 0.55)])
    assert (values.par["low"] > 0, list(values.copula_delta)) == (True, ["low"])


def test_base_correlation_quotes_come_back_and_give_the_prices_that_imply_them():
    surface = surface_of(RATES | BASE | {FIVE: 0.0056})
    assert surface.correlations.base == pytest.approx(list(BASE.values()), abs=1e-9)
    bands = [(0, 0.03), (0.03, 0.06), (0.06, 0.12)]
    upfronts = valued(RATES | BASE | {FIVE: 0.0056}, [tranche(f"{a}/{d}", a, d) for a, d in bands]).upfront
    priced = (
        RATES | {FIVE: 0.0056} | {f"{HEAD}/PRICE/{INDEX}/5Y/{band}": each for band, each in upfronts.items()}
    )
    assert surface_of(priced).correlations.base == pytest.approx(list(BASE.values()), abs=1e-7)


def test_the_copula_delta_is_a_bump_of_the_index_at_fixed_base_correlations():
    trades = [tranche("equity", 0, 0.03), tranche(), tranche("pool", 0, 1)]
    base, up, down = (valued(RATES | BASE | {FIVE: 0.0056 + step}, trades) for step in (0, 1e-6, -1e-6))
    moves = {name: up.trade_pv[name] - down.trade_pv[name] for name in base.trade_pv}
    assert base.copula_delta == pytest.approx(
        {name: move / moves["pool"] for name, move in moves.items()}, rel=1e-3
    )
    assert base.variance_minimising["pool"] == pytest.approx(1)


@pytest.mark.parametrize("name", MARKETS)
def test_the_ladder_matches_bumps(name):
    market, trades = MARKETS[name], book()
    base = valued(market, trades)
    for key in (*(key for key in market if key not in RATES), "IR_SWAP/RATE/EUR/ESTER/2D/1D/4Y"):
        up, down = (valued(market | {key: market[key] + step}, trades).pv for step in (1e-6, -1e-6))
        assert base.ladder.get(key, 0) == pytest.approx((up - down) / 0.02, rel=1e-4, abs=0.02), key


@pytest.mark.parametrize("name", MARKETS)
def test_booking_the_hedges_flattens_every_quote_also_after_defaults(name):
    market, trades = MARKETS[name], book() + [cds(name=INDEX)] * (FIVE in MARKETS[name])
    base, (curves, hazards, losses) = (
        valued(market, trades, defaults=DEFAULTS),
        markets(market, defaults=DEFAULTS),
    )
    hedging = Markets(curves, hazards=hazards, pools=losses)
    hedges = [
        msgspec.to_builtins(hedging.hedge_trade(key, notional)) | {"book": "credit"}
        for key, notional in base.hedges.items()
        if abs(notional) > 0.005
    ]
    left = valued(market, trades + hedges, defaults=DEFAULTS).ladder
    assert max(abs(risk) for key, risk in left.items() if key != RECOVERY) < 1e-3


def test_a_credit_event_pays_the_equity_and_writes_down_the_top():
    event = {"ACME": Default(TODAY, 0.25, indices=(INDEX,))}
    trades = [tranche("equity", 0, 0.03, coupon=0), tranche(), tranche("top", 0.22, 1)]
    before, after = valued(MARKET, trades), valued(MARKET, trades, defaults=event)
    shares = {name: after.accrued[name] / before.accrued[name] for name in ("T1", "top")}
    assert shares == pytest.approx({"T1": 1, "top": 1 - 0.002 / 0.78})
    assert after.trade_pv["equity"] == pytest.approx(1e7 * (0.2 + 0.8 * after.upfront["equity"]), rel=3e-4)


def test_jump_to_default_of_the_whole_pool_is_that_of_the_index():
    ours, index = (
        valued(MARKET, [trade]).jump_to_default[INDEX] for trade in (tranche("pool", 0, 1), cds(name=INDEX))
    )
    assert ours == pytest.approx(index, rel=0.04)


def test_a_forward_tranche_is_the_long_one_less_the_short_one():
    trades = [
        tranche("long"),
        tranche("short", end="2028-06-20"),
        tranche("forward", start="2028-06-21", coupon=0.01),
    ]
    values = valued(MARKET, [each | {"coupon": 0} for each in trades]).trade_pv
    assert values["forward"] == pytest.approx(values["long"] - values["short"], rel=1e-3)


def option(trade_id, kind, **terms):
    return tranche(
        trade_id, type="tranche_swaption", option=kind, expiry="2027-06-20", **{"coupon": 0.035, **terms}
    )


def test_a_payer_less_a_receiver_is_the_forward_and_each_is_worth_more_than_its_exercise():
    trades = [
        option("payer", "payer"),
        option("receiver", "receiver"),
        tranche("forward", start="2027-06-21", coupon=0.035),
    ]
    values = valued(MARKET, trades).trade_pv
    assert values["payer"] - values["receiver"] == pytest.approx(values["forward"], abs=0.01)
    assert values["payer"] > max(values["forward"], 0) + 1e4


def test_an_options_ladder_matches_bumps_at_fixed_factors(monkeypatch):
    monkeypatch.setattr("core.tranches.kalman.Belief.factors", (0.05, 0.01))
    market, trades = MARKET | {RECOVERY: 0.37}, [option("payer", "payer", strike_upfront=0.01)]
    base = valued(market, trades)
    for key in (EQUITY, MEZZANINE, FIVE, "IR_SWAP/RATE/EUR/ESTER/2D/1D/4Y"):
        up, down = (valued(market | {key: market[key] + step}, trades).pv for step in (1e-6, -1e-6))
        assert base.ladder[key] == pytest.approx((up - down) / 0.02, rel=1e-3, abs=0.02), key
