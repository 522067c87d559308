"""The LIBOR market model, Gaussian HJM and Dothan's model, as a user reaches them."""

import csv
import math

import pytest
import QuantLib as ql

from core import InputError
from streamer.config import parse_config
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings
from tests.support.options import cap, collar, swaption
from tests.support.real_vols import ore_market
from tests.support.reference import ROOT

with (ROOT / "examples" / "market-model" / "quotes.csv").open() as file:
    MARKET = {row["key"]: float(row["value"]) for row in csv.DictReader(file)}
RATES = {key: value for key, value in MARKET.items() if "VOL" not in key}
FIXINGS = {SIX: {day: rate for day, rate in fixings(SIX)[SIX].items() if str(day) == "2026-03-13"}}
CONFIG = "[output]\nprices_seconds = 0\n[slow_lane]\ndefault_models = []\npause_seconds = 0\n"
TEN, OIS = "IR_SWAP/RATE/EUR/2D/6M/10Y", "IR_SWAP/RATE/EUR/ESTER/2D/1D/5Y"
VOL = "SWAPTION/RATE_NVOL/EUR/2Y/10Y/ATM"


def bounds(**values):
    return "bounds = { " + ", ".join(f"{name} = [{each}, {each}]" for name, each in values.items()) + " }\n"


def flat_lmm(currency="EUR", settings="", shift=0.03):
    """Every forward has a normal vol of 80 bp."""
    fixed = bounds(shift=shift, short_volatility=0.008, long_volatility=0.008, hump=0, decay=1)
    return f"[models.{currency}-lmm]\nfactors = 1\nscale_years = [0]\n{settings}\n{fixed}"


def flat(factor, *curves):
    """Thirty years ahead are 10,958 days."""
    return {f"DISCOUNT/RATE/{name[:3]}/{name}/2056-06-15": factor for name in curves or (ESTER, SIX)}


def priced(config, *trades, market=MARKET, day=TODAY):
    desk = Desk(CONFIG + config, day, live=False).fix(FIXINGS).tick(market).book(*trades)
    desk.cycle()
    return desk


@pytest.mark.parametrize(
    ("index", "measure", "years"),
    # A compounded rate is taken as set a third into a period that ends on its day of payment.
    [(SIX, "spot", 731 / 365), (SIX, "terminal", 731 / 365), (SOFR, "spot", (737 + 92 / 3) / 365)],
)
def test_a_caplet_on_real_dates_is_blacks_within_its_standard_error(index, measure, years):
    currency, days = index[:3], 183 if index == SIX else 92
    caplet = cap(index=index, start="2028-06-19", end="2028-12-19", strike=0.035, model="lmm")
    if index == SOFR:
        caplet |= {"start": "2028-06-20", "end": "2028-09-20"}
    market = flat(0.4, SOFR) if index == SOFR else flat(0.4)
    row = priced(
        flat_lmm(currency, f'measure = "{measure}"\nperiod_months = {days // 30}'), caplet, market=market
    ).trades()["C1"]
    rate = -math.log(0.4) / 10958
    forward, annuity = math.expm1(rate * days) * 360 / days, 1e7 * days / 360 * math.exp(-rate * (735 + days))
    # The model's rates accrue over 365 days, and the index's over 360.
    shift, vol = 0.03 * 360 / 365, 0.008 * 360 / 365
    deviation = vol / (forward + shift) * math.sqrt(years)
    expected = ql.blackFormula(ql.Option.Call, 0.035, forward, deviation, annuity, shift)
    assert abs(row["pv"] - expected) < 3 * row["standard_error"] < 0.015 * expected


@pytest.mark.history
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("lmm", "scale_years = [0]\npaths = 2048\n" + bounds(decay=0.3, hump=0.002, decorrelation=0.1)),
        ("gaussian-hjm", "factors = 2\n" + bounds(reversion_2=1.0, volatility_2=0.005, correlation_12=-0.7)),
    ],
    ids=["lmm", "hjm"],
)
def test_the_ladder_is_that_of_moving_each_quote_and_fitting_again(model, settings):
    config = f'[models.EUR-{model}]\nquotes = ["SWAPTION/RATE_NVOL/EUR/[25]Y/*"]\n{settings}'
    seasoned = collar(start="2025-03-17", cap_strike=0.03, floor_strike=0.02, side="sell", model=model)
    trades = swaption(model=model), seasoned
    ladder = priced(config, *trades).hedges["vol"]["ladder"]["EUR"]
    for key in (TEN, OIS, VOL):
        up, down = (
            priced(config, *trades, market=MARKET | {key: MARKET[key] + step}).pv("vol")
            for step in (2e-4, -2e-4)
        )
        # So wide a bump takes a few paths across the strike.
        assert ladder[key] == pytest.approx((up - down) / 4, rel=5e-3, abs=0.5), key


def test_each_tick_sees_the_same_paths_and_a_bad_market_is_marked():
    desk = priced(flat_lmm(settings="paths = 2048"), swaption(model="lmm"), market=RATES)
    before, ladder = desk.trades()["O1"], desk.hedges["vol"]["ladder"]["EUR"]
    desk.tick({TEN: RATES[TEN] + 1e-6}).cycle(1)
    assert 100 * (desk.pv("vol") - before["pv"]) == pytest.approx(ladder[TEN], rel=5e-3)
    assert ladder[TEN] / 100 < before["standard_error"] / 10

    desk.tick({TEN: RATES[TEN]}).book(cap(model="lmm")).cycle(1)
    assert desk.trades()["O1"]["pv"] == pytest.approx(before["pv"], abs=1e-6)  # whatever else is booked
    desk.cancel("C1").tick({TEN: 2.9}).cycle(1)
    assert (desk.rejects[-1]["reason"], desk.pv("vol")) == ("implausible_value", pytest.approx(before["pv"]))

    desk.tick({TEN: None}).roll("2026-06-16").cycle(1)
    rest = {key: rate for key, rate in RATES.items() if key != TEN}
    cold = priced(flat_lmm(settings="paths = 2048"), swaption(model="lmm"), market=rest, day="2026-06-16")
    assert (desk.books["vol"]["status"], desk.pv("vol")) == ("ok", pytest.approx(cold.pv("vol")))

    desk.tick({key: None for key in RATES if "ESTER" not in key}).cycle(1)
    assert desk.books["vol"]["status"] == "partial"
    assert SIX in desk.trades()["O1"]["error"]


def test_an_amortising_bermudan_and_its_ladder_match_hull_whites_lattice():
    """With one factor HJM is that model, and with a great shift the market model nearly is."""
    config = "[models.EUR-hull-white]\n" + bounds(reversion=0.03, volatility=0.008)
    config += "[models.EUR-gaussian-hjm]\nfactors = 1\n" + bounds(reversion_1=0.03, volatility_1=0.008)
    config += "[models.EUR-lmm]\nfactors = 1\nscale_years = [0]\n"
    config += bounds(shift=0.9, short_volatility=0.008 * 1.015, long_volatility=0, hump=0, decay=0.03)
    terms = {
        "type": "bermudan",
        "option": "receiver",
        "notional_steps": "2031-06-19=5e6",
        "end": "2034-06-19",
    }
    trades = [
        swaption(name, book=name, model=name, **terms) for name in ("hull-white", "gaussian-hjm", "lmm")
    ]
    desk = priced(config, *trades, market=RATES)
    expected, ladder = desk.pv("hull-white"), desk.hedges["hull-white"]["ladder"]["EUR"]
    for name in ("gaussian-hjm", "lmm"):
        assert abs(desk.pv(name) - expected) < 3 * desk.trades()[name]["standard_error"] < 0.02 * expected
        assert desk.hedges[name]["ladder"]["EUR"] == pytest.approx(
            ladder, abs=0.02 * abs(sum(ladder.values()))
        )


def test_rates_under_minus_the_shift_leave_no_price_and_name_the_cure():
    desk = priced(flat_lmm(shift=0.005), swaption(model="lmm"), market=flat(1.3))
    assert codes(desk.parameters["EUR-lmm"]) == ["fit_failed"]
    assert "raise the model's bounds.shift" in str(desk.parameters["EUR-lmm"]["reasons"])
    assert desk.trades()["O1"]["pv"] is None


def test_the_published_futures_convexity_is_hull_whites_with_one_factor():
    config = "[models.EUR-gaussian-hjm]\nfactors = 1\n" + bounds(reversion_1=0.05, volatility_1=0.008)
    desk = priced(
        config + flat_lmm(settings="period_months = 3", shift=0.9),
        market=flat(0.4),
    )
    forward = 4 * math.expm1(-math.log(0.4) / 10958 * 365 / 4)
    # With so great a shift the LIBOR market model is nearly Ho and Lee's, whose vol is a continuous rate's.
    for name, terms, tolerance in (
        ("gaussian-hjm", (0.008, 0.05), 1e-9),
        ("lmm", (0.008 / (1 + forward / 4), 1e-7), 5e-3),
    ):
        values = desk.parameters[f"EUR-{name}"]["values"]
        assert values["futures_years"] == list(range(1, 11))
        for years, convexity in zip(values["futures_years"], values["futures_convexity"], strict=True):
            bias = ql.HullWhite.convexityBias(100 * (1 - forward - convexity), years, years + 0.25, *terms)
            assert convexity == pytest.approx(bias, rel=tolerance)


@pytest.mark.history
def test_dothans_model_is_fitted_and_with_a_shift_gives_back_its_one_swaption():
    config = f'[models.EUR-dothanpp]\nquotes = ["{VOL}"]\n' + bounds(drift=0.0, start=0.03)
    config += '[models.EUR-dothan]\ncalibrate_to = "caps"\n' + bounds(drift=0.04)
    money = priced("", swaption()).trades()["O1"]["par"]
    desk = priced(config, swaption(strike=money), swaption("O2", strike=money, model="dothanpp"))
    assert desk.trades()["O2"]["pv"] == pytest.approx(desk.trades()["O1"]["pv"], rel=1e-4)
    own = desk.parameters["EUR-dothan"]
    assert own["status"] == "ok"
    assert max(own["fit"]["max_error"], *map(abs, own["values"]["zero_errors"])) < 0.003


@pytest.mark.history
def test_the_libor_market_model_fits_a_real_market_with_negative_rates():
    day, market = ore_market("ore_2016-02-05")
    market = {key: value for key, value in market.items() if "/EUR/" in key}
    message = priced("[models.EUR-lmm]", market=market, day=day).parameters["EUR-lmm"]
    assert min(message["values"]["forwards"]) < 0
    assert (len(message["fit"]["keys"]), message["values"]["rms_error"] < 2.5e-4) == (37, True)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('measure = "forward"', "measure"),
        ("paths = 1000", "multiple of 16"),
        ("factors = 9", "factors"),
        ("scale_years = []", "scale_years"),
        ("bounds = { scale_20y = [1, 2] }", "unknown parameter 'scale_20y'"),
    ],
)
def test_a_wrong_setting_is_named(setting, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(f"[models.EUR-lmm]\n{setting}")
