import random

import msgspec
import pytest

from core import build_curves, build_surfaces
from core.portfolio.values import Markets
from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings, quotes, swap
from tests.support.options import random_option, valued, vols

RATES = quotes(ESTER, SIX)
SMILE = {
    f"{key[:-3]}Smile/{offset}": vol + 3 * offset**2 + 0.02 * offset
    for key, vol in vols("SWAPTION").items()
    for offset in (-0.01, -0.005, 0.005, 0.01)
    if "/5Y" in key
}


def restyled(style, scale, place=None):
    chosen = {key: vol for key, vol in vols("CAP").items() if place is None or key.endswith("/0.025")}
    return {
        key.replace("NVOL", style).replace("0/0/0.025", place or "0/0/0.025"): scale * vol
        for key, vol in chosen.items()
    }


MARKETS = {
    "normal": RATES | vols() | SMILE,
    "at the money": RATES | restyled("NVOL", 1, "1/1/0") | vols("SWAPTION"),
    "strikes and the money": RATES | vols() | restyled("NVOL", 1.02, "1/1/0"),
    "shifted": RATES | restyled("SLNVOL", 20) | {"CAPFLOOR/SHIFT/EUR/6M": 0.02} | vols("SWAPTION"),
    "lognormal, held as normal": RATES
    | restyled("LNVOL", 45)
    | {"CAPFLOOR/RATE_LNVOL/EUR/20Y/6M/0/0/0.01": 2.0}
    | vols("SWAPTION"),
    "an offender": RATES | vols() | {"CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03": 0.002},
    "overnight": quotes(SOFR)
    | {key.replace("EUR", "USD/SOFR").replace("/6M", "/1D"): vol for key, vol in vols().items()},
}


def book(name):
    draw, index = random.Random(5), SOFR if name == "overnight" else SIX
    trades = [random_option(draw, f"T{number}", index) for number in range(24)]
    for trade in trades[::3]:
        trade |= (
            {"settlement": "cash"} if trade["type"] == "swaption" else {"fee": 1e5, "fee_date": "2027-01-15"}
        )
    return [*trades, swap(book="vol", index=index)], index[:3]


@pytest.mark.parametrize("name", MARKETS)
def test_vega_delta_and_gamma_match_bumps(name):
    market, (trades, currency) = MARKETS[name], book(name)
    base = valued(market, trades, currency)
    assert not base.errors

    def moved(keys, step):
        return valued(market | {key: market[key] + step for key in keys}, trades, currency)

    draw, largest = random.Random(1), max(map(abs, base.ladder.values()))
    for head in ("IR_SWAP", "CAPFLOOR", "SWAPTION"):
        own = sorted(
            (key for key in base.ladder if key.startswith(head)), key=lambda key: -abs(base.ladder[key])
        )
        for key in (*own[:2], draw.choice(own)):
            bumped = (moved([key], 1e-7).pv - moved([key], -1e-7).pv) / 2e-3
            assert base.ladder[key] == pytest.approx(bumped, abs=1e-6 * largest), key
    rates = [key for key in base.ladder if "VOL" not in key]
    up, down = (sum(map(moved(rates, step).ladder.get, rates)) for step in (1e-6, -1e-6))
    assert base.gamma == pytest.approx((up - down) / 0.02, rel=2e-3)


@pytest.mark.parametrize("name", MARKETS)
def test_booking_the_hedges_flattens_vega_and_delta_together(name):
    market, (trades, currency) = MARKETS[name], book(name)
    base = valued(market, trades, currency)
    curves = build_curves(TODAY, currency, market, fixings=fixings(ESTER, SIX, SOFR))
    markets = Markets(curves, build_surfaces(curves, market))
    hedges = [
        msgspec.to_builtins(markets.hedge_trade(key, notional)) | {"book": "vol"}
        for key, notional in base.hedges.items()
        if abs(notional) > 0.005
    ]
    left = valued(market, trades + hedges, currency).ladder
    assert max(map(abs, left.values())) < 1e-7 * max(map(abs, base.ladder.values()))
