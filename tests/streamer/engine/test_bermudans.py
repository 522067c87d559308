"""Bermudans and spread options through the engine."""

import random
from datetime import date

import pytest

from core.errors import InputError
from streamer.config import parse_config
from tests.support.bermudans import bermudan, spread_option
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap
from tests.support.options import vols

TERMS = ("/1Y", "/2Y", "/3Y", "/5Y", "/7Y", "/2D/6M")
RATES = {key: rate for key, rate in quotes(ESTER, SIX).items() if key.endswith(TERMS)}
VOLS = {key: vol for key, vol in vols().items() if key.endswith(("/1Y/2Y/ATM", "/2Y/2Y/ATM", "/1Y/5Y/ATM"))}
FIVE, OIS = "IR_SWAP/RATE/EUR/2D/6M/5Y", "IR_SWAP/RATE/EUR/ESTER/2D/1D/3Y"
VOL, TREE = "SWAPTION/RATE_NVOL/EUR/2Y/2Y/ATM", "EUR-spread-tree"

BASE = "[output]\nprices_seconds = 0\n[slow_lane]\npause_seconds = 0\n"
HULL_WHITE = BASE + 'default_models = ["hull-white"]\n'
FITTED = BASE + f'default_models = []\n[models.{TREE}]\nshape = "piecewise"\nsteps_per_year = 8\n'
FITTED += 'quotes = ["SWAPTION/*"]\n'
FITTED += "bounds = { reversion = [0.05, 0.05] }\n"
FIXED = FITTED.replace(" }", ", volatility = [0.008, 0.008] }")
SHORT = bermudan(end="2031-06-17", last_expiry="2028-06-15", strike=0.028)
ON_TREE = [SHORT | {"model": "spread-tree"}, spread_option(side="sell")]


def priced(config, *trades, market=RATES | VOLS, day=TODAY):
    desk = Desk(config, date=day, live=False).tick(market).book(*trades)
    desk.cycle()
    return desk


@pytest.mark.parametrize(
    ("config", "trades"),
    [
        (HULL_WHITE, [SHORT]),
        (FIXED, ON_TREE),
        pytest.param(FITTED, ON_TREE, marks=pytest.mark.history),
    ],
    ids=["hull-white", "fixed tree", "fitted tree"],
)
def test_the_ladder_is_that_of_moving_each_quote_and_fitting_again(config, trades, monkeypatch):
    """All quotes move at once, each by its own amount, so that an error in any entry would show."""
    monkeypatch.setattr("core.least_squares._LEAST_GAIN", 1e-12)  # where a fit stops is noise in a bump
    market, draw = RATES | VOLS, random.Random(1)
    ladder = priced(config, *trades).hedges["vol"]["ladder"]["EUR"]
    move = {key: draw.uniform(-0.2, 0.2) for key in market}
    up, down = (
        priced(config, *trades, market={key: market[key] + unit * move[key] for key in market}).pv("vol")
        for unit in (1e-4, -1e-4)
    )
    parts = [risk * move[key] for key, risk in ladder.items()]
    assert sum(parts) == pytest.approx((up - down) / 2, abs=2e-4 * sum(map(abs, parts)))


def test_the_tree_is_fitted_again_as_vols_move_and_publishes_its_terms():
    desk = priced(FITTED.replace("SWAPTION/*", VOL))
    before = desk.parameters[TREE]
    assert (before["status"], before["fit"]["max_error"]) == ("ok", pytest.approx(0, abs=1e-8))
    held = {"shape": "piecewise", "corners": [0.015, 0.06], "spread_volatility": 0.001, "correlation": -0.1}
    assert held.items() <= before["values"].items()
    desk.tick({VOL: 1.05 * VOLS[VOL]}).cycle(5)
    ratio = desk.parameters[TREE]["values"]["volatility"] / before["values"]["volatility"]
    assert ratio == pytest.approx(1.05, abs=0.01)


def test_by_default_the_tree_is_fitted_to_six_swaptions_as_hull_white_would_be():
    keys = [f"SWAPTION/RATE_NVOL/EUR/{expiry}Y/{term}Y/ATM" for expiry in (1, 5, 10) for term in (2, 10)]
    config = HULL_WHITE + f"[models.EUR-hull-white]\nquotes = {keys}\n[models.{TREE}]\n"
    fits = priced(
        config + "bounds = { spread_volatility = [0, 0] }", market=RATES | vols("SWAPTION")
    ).parameters
    assert fits[TREE]["fit"]["keys"] == keys
    for name, error in (("reversion", 2e-4), ("volatility", 1e-5)):
        assert fits[TREE]["values"][name] == pytest.approx(fits["EUR-hull-white"]["values"][name], abs=error)


def test_ticks_and_lost_quotes_give_the_cold_value_or_a_marked_one():
    trades = SHORT | {"model": "spread-tree"}, spread_option()
    desk, moved = priced(FIXED, *trades, market=RATES), RATES | {FIVE: RATES[FIVE] + 2e-4}
    desk.tick(moved).cycle(1)
    assert desk.pv("vol") == pytest.approx(priced(FIXED, *trades, market=moved).pv("vol"), abs=1e-3)

    before = desk.pv("vol")
    desk.tick({FIVE: 2.9}).cycle(1)
    assert (desk.rejects[0]["reason"], desk.pv("vol")) == ("implausible_value", before)

    desk.tick({OIS: None}).cycle(1)
    left = {key: rate for key, rate in moved.items() if key != OIS}
    assert desk.pv("vol") == pytest.approx(priced(FIXED, *trades, market=left).pv("vol"), abs=1e-3)

    desk.tick(dict.fromkeys(left) | {OIS: RATES[OIS]}).cycle(1)
    assert f"there is no curve {SIX}" in desk.trades()["B1"]["error"]


def test_without_the_ois_curve_there_is_no_spread_and_a_bermudan_is_marked():
    desk = priced(FIXED, SHORT | {"model": "spread-tree"}, spread_option())
    desk.tick({key: None for key in RATES if "ESTER" in key}).cycle(1)
    assert "discount_fallback" in codes(desk.books["vol"])
    assert "quote the OIS curve" in desk.trades()["X1"]["error"]


def test_a_spread_below_a_lognormal_floor_leaves_the_trade_unpriced_and_names_the_cure():
    desk = priced(
        FIXED + 'spread_shape = "lognormal"', spread_option(), market=RATES | {OIS: RATES[OIS] + 0.002}
    )
    assert "raise the model's spread_shift" in desk.trades()["X1"]["error"]


def test_an_exercise_that_has_passed_was_not_taken_and_after_the_last_a_decision_is_due():
    trade, later = SHORT | {"model": "spread-tree"}, date(2027, 6, 16)
    desk = priced(FIXED, trade, market=RATES)
    desk.roll(later).cycle(1)
    left = trade | {"expiry": "2028-06-15", "start": "2028-06-17"}
    assert desk.pv("vol") == pytest.approx(priced(FIXED, left, market=RATES, day=later).pv("vol"), abs=1e-3)
    assert desk.books["vol"]["status"] == "ok"

    desk.roll(date(2028, 6, 16)).fix({SIX: {"2028-06-15": 0.02}}).cycle(1)
    assert (desk.pv("vol"), codes(desk.books["vol"])) == (0, ["expired_option"])
    desk.book(trade | {"exercised": False}).cycle(1)
    assert (desk.pv("vol"), desk.books["vol"]["status"]) == (0, "ok")
    entered = swap(side="receive", rate=0.028, start="2028-06-19", end="2031-06-17")
    desk.book(trade | {"exercised_date": "2028-06-15"}, entered).cycle(1)
    assert desk.pv("vol") == pytest.approx(desk.pv("rates"), abs=1e-6)
    assert desk.pv("vol") != 0


def test_on_an_exercise_day_one_that_is_deep_in_the_money_is_worth_its_swap():
    trade = SHORT | {"expiry": "2026-06-15", "start": "2026-06-17", "strike": 0.08}
    desk = priced(HULL_WHITE, trade, swap(side="receive", rate=0.08, end="2031-06-17"))
    assert desk.pv("vol") == pytest.approx(desk.pv("rates"), rel=1e-9)
    desk.fix({SIX: {TODAY: 0.03}}).cycle(1)
    assert desk.pv("vol") == pytest.approx(desk.pv("rates"), rel=1e-9)


@pytest.mark.parametrize("expiry", ["2026-06-15", "2026-06-11"])
def test_a_spread_that_is_set_needs_its_realised_value_and_is_then_a_payment(expiry):
    trade = spread_option(expiry=expiry, side="sell")
    desk = priced(FIXED, trade, market=RATES)
    desk.fix({SIX: {expiry: 0.022}}).cycle(1)
    assert "give realised_spread" in desk.trades()["X1"]["error"]
    paid = "2026-12-17" if expiry == "2026-06-15" else "2026-12-15"
    cash = spread_option("X2", book="rates", realised_spread=0.0, fee=1e8 * 0.0015 * 183 / 360, fee_date=paid)
    desk.book(trade | {"realised_spread": 0.0025}, cash).cycle(1)
    assert desk.pv("vol") == pytest.approx(desk.pv("rates"), rel=1e-12)
    assert -76_250 < desk.pv("vol") < -75_000


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("corners = [0.06, 0.015]", "give the lower rate and then the upper"),
        ("shift = 0.01", "does nothing to a normal rate"),
        ("spread_shift = 0.01", "does nothing to a normal spread"),
        ("steps_per_year = 1000", "steps_per_year: expected `int` <= 256"),
        ("bounds = { volatility = [0.2, 0.2] }", "bounds.volatility"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(line, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(f"[models.{TREE}]\n{line}")
