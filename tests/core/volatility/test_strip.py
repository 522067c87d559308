import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from core import InputError, SurfaceSettings, build_curves, build_surfaces, value_books
from tests.support.markets import ESTER, SIX, TODAY, quotes
from tests.support.options import CAPS, peer_value, vols
from tests.support.quantlib import Market
from tests.support.real_vols import ore_market, sofr_black_surface

RATES = quotes(ESTER, SIX)
FIVE = "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03"


def stripped(market, name=CAPS, today=TODAY, **options):
    curves = build_curves(today, name[:3], market)
    surfaces = build_surfaces(curves, market, **options)
    return curves, surfaces, surfaces.get(name)


def booked_values(curves, surfaces, surface):
    """The quoted caps, priced as any trade is."""
    trades = [surface.hedge_trade(row, 1.0) for row in range(len(surface.quotes))]
    books = value_books(curves, trades, surfaces=surfaces)
    return trades, np.array([books[each.id].pv for each in trades])


def flat_value(surface, trade, vol):
    """By the textbook formulas, with the vega to a normal vol at the money."""
    count = int(surface.grid.whole.count[surface.plan.keys.index(trade.id)])
    forward, annuity, root = (
        each[:count] for each in (surface.forward, surface.annuity, surface.rates.root_years)
    )
    if surface.shift is None:
        d = (forward - trade.strike) / (vol * root)
        return annuity @ (vol * root * (d * norm.cdf(d) + norm.pdf(d))), annuity @ (root * norm.pdf(d))
    d = np.log(forward / trade.strike) / (vol * root) + vol * root / 2
    value = annuity @ (forward * norm.cdf(d) - trade.strike * norm.cdf(d - vol * root))
    return value, annuity @ (root * norm.pdf(d))


@pytest.mark.parametrize(
    ("load", "name", "count"),
    [
        (lambda: ore_market("ore_2016-02-05"), CAPS, 684),
        (lambda: ore_market("ore_usd_sofr_2024-03-19"), "USD-SOFR-caps", 260),
        (sofr_black_surface, "USD-SOFR-caps", 360),
    ],
)
def test_real_surfaces_reprice_to_a_hundredth_of_a_bp_and_report_their_butterflies(load, name, count):
    today, market = load()
    curves, surfaces, surface = stripped(market, name, today)
    trades, values = booked_values(curves, surfaces, surface)
    assert (len(trades), surface.offenders()) == (count, [])
    for trade, value, vol in zip(trades, values, surface.quotes, strict=True):
        expected, vega = flat_value(surface, trade, vol)
        assert abs(value - expected) <= 1e-6 * vega + 1e-14, (
            trade.id
        )  # the rest is rounding, deep in the money
    assert np.abs(surface.errors).max() < 1e-8
    assert surface.strip.vols.min() > 0
    assert surface.strip.converted == (load is sofr_black_surface)  # its lowest strikes need negative rates
    assert 0 < len(surface.butterflies()) < count / 2


def test_each_quoted_cap_has_quantlibs_price_at_its_flat_vol():
    market, peer = RATES | vols("CAP"), Market(TODAY, RATES)
    curves, surfaces, surface = stripped(market)
    for trade, value in zip(*booked_values(curves, surfaces, surface), strict=True):
        quoted = ql.MakeCapFloor(
            ql.CapFloor.Cap, ql.Period(trade.end), peer.indices[SIX], trade.strike, ql.Period("0D")
        )
        quoted.setPricingEngine(
            ql.BachelierCapFloorEngine(peer.curves[ESTER], ql.makeQuoteHandle(market[trade.id]))
        )
        assert value == pytest.approx(quoted.NPV(), abs=1e-10)


def test_premiums_of_caps_and_floors_give_back_the_vol_that_made_them():
    peer, premiums = Market(TODAY, RATES), {}
    engine = ql.BachelierCapFloorEngine(peer.curves[ESTER], ql.makeQuoteHandle(0.007))
    for years in (2, 5, 10):
        for kind, strike in (("cap", 0.035), ("floor", 0.02)):
            terms = {"type": kind, "index": SIX, "side": "buy", "notional": 1.0, "strike": strike}
            trade = terms | {"start": "2026-12-17", "end": f"{2026 + years}-06-17"}
            key = f"CAPFLOOR/PRICE/EUR/{years}Y/6M/0/0/{strike}/{kind[0].upper()}"
            premiums[key] = peer_value(peer, trade, engine)
    assert stripped(RATES | premiums)[2].strip.vols == pytest.approx([0.007] * 6, abs=1e-8)


def test_a_quote_that_implies_a_negative_time_value_is_named_and_the_others_reprice():
    surface = stripped(RATES | vols("CAP") | {FIVE: 0.002})[2]
    assert [surface.plan.keys[row] for row in surface.offenders()] == [FIVE]
    assert np.count_nonzero(np.abs(surface.errors) > 1e-9) == 1
    assert surface.strip.vols.min() >= 0


def test_a_dent_in_the_smile_is_reported_and_still_reprices():
    surface = stripped(RATES | vols("CAP"))[2]
    assert surface.butterflies() == []
    surface = stripped(RATES | vols("CAP") | {FIVE: vols()[FIVE] + 0.0005})[2]
    assert FIVE in [surface.plan.keys[row] for row in surface.butterflies()]
    assert np.abs(surface.errors).max() < 1e-10


def test_normal_vols_come_before_other_styles_unless_the_config_chooses():
    black = FIVE.replace("NVOL", "LNVOL")
    market = RATES | {FIVE: 0.008, black: 0.3}
    assert stripped(market)[2].plan.unused == {
        black: "the surface is also quoted in normal vols, which come first"
    }
    chosen = stripped(market, settings={CAPS: SurfaceSettings(quotes=("*LNVOL*",))})[2]
    assert (chosen.plan.style, chosen.plan.keys) == ("lognormal", (black,))


def test_an_unshifted_lognormal_vol_below_zero_is_refused_by_name():
    key = "CAPFLOOR/RATE_LNVOL/EUR/5Y/6M/0/0/0.01"
    _, surfaces, _ = stripped({name: rate - 0.032 for name, rate in RATES.items()} | {key: 0.5})
    assert surfaces.failures[CAPS].startswith(f"{key} has a forward at -")
    below = key.replace("0.01", "-0.005")
    assert "needs a strike above zero" in stripped(RATES | {key: 0.5, below: 0.5})[2].plan.unused[below]


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/3", "strikes are decimals"),
        ("CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0", "too few parts"),
        ("CAPFLOOR/RATE_NVOL/EUR/5Y/6M/2/0/0.03", "flags"),
        ("CAPFLOOR/VOL/EUR/5Y/6M/0/0/0.03", "not a style"),
        ("SWAPTION/RATE_NVOL/EUR/5Y/10Y/OTM", "neither ATM nor Smile"),
        ("SWAPTION/RATE_NVOL/EUR/5Y/10Y/Smile/nan", "not a strike"),
    ],
)
def test_a_malformed_key_names_its_fault(key, cause):
    with pytest.raises(InputError, match=cause):
        stripped(RATES | {key: 0.01})
