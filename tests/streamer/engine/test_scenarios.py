"""The expected changes are differences of cold valuations, on quotes that the test shocks itself."""

import math
import pickle

import pytest

from core.errors import Failure, InputError
from streamer.config import parse_config
from streamer.engine.shadow import Shadow
from tests.support.commands import json_lines, messages, run
from tests.support.credit import ACME, built, cds, spreads
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.options import cap, vols
from tests.support.schemas import validator
from tests.support.tranches import FIVE, INDEX, MARKET, NO_BASE_CORRELATION, TRANCHES, tranche

RATES = quotes(ESTER, SIX, THREE)
ALL = RATES | vols() | spreads()
TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"
MIXED = [swap(), cap(book="rates"), cds(book="rates"), swap("F", index=THREE, end="2028-06-17")]


def opened(market, trades, config=""):
    desk = Desk(f"[slow_lane]\nscenario_seconds = 0\n{config}").tick(market).book(*trades)
    desk.cycle()
    return desk


def valued(desk, shadow):
    while request := desk.engine.take_scenarios(desk.now):
        desk.engine.outbox.scenarios.finish(shadow.value(pickle.loads(pickle.dumps(request))), desk.now)
    desk.cycle()
    return desk.scenarios


def shocked(market, trades, settings):
    (message,) = valued(opened(market, trades, f"[scenarios.s]\n{settings}"), Shadow()).values()
    validator("scenario").validate(message)
    return message


def change(trades, market, moved):
    return opened(market | moved, trades).pv(trades[0]["book"]) - opened(market, trades).pv(trades[0]["book"])


def rise(by, where=lambda key: True):
    return {
        key: each + (-100 * by if "FUTURE" in key else by)
        for key, each in RATES.items()
        if "BASIS" not in key and where(key)
    }


@pytest.mark.parametrize(
    ("settings", "moved"),
    [
        ("rates = 0.02", rise(0.02)),
        ('rates = -0.001\nonly = ["*/ester/*"]', rise(-0.001, lambda key: "ESTER" in key)),
        ("credit = 0.01\ncredit_scale = 2", {key: 2 * each + 0.01 for key, each in spreads().items()}),
        ("normal_vol = 0.001\nvol_scale = 1.5", {key: 1.5 * each + 0.001 for key, each in vols().items()}),
        ('quotes = {"IR_SWAP/*/6M/10Y" = 0.0005}', {TEN: RATES[TEN] + 0.0005}),
    ],
)
def test_a_scenario_is_a_full_revaluation(settings, moved):
    message = shocked(ALL, MIXED, settings)
    assert (message["status"], message["current"]) == ("ok", True)
    assert message["changes"]["s"]["EUR"] == pytest.approx(change(MIXED, ALL, moved), abs=1e-3)


def test_a_twist_is_linear_between_its_tenors_and_flat_outside():
    market = {f"IR_SWAP/RATE/EUR/2D/6M/{years}Y": 0.025 for years in (1, 2, 4, 10, 30)}
    moved = dict(zip(market, (0.023, 0.023, 0.024, 0.027, 0.027), strict=True))
    trades = [swap(end="2030-06-17"), swap("L", end="2056-06-17")]
    found = shocked(market, trades, "rates = {2Y = -0.002, 10Y = 0.002}")["changes"]["s"]["EUR"]
    assert found == pytest.approx(change(trades, market, moved), abs=1e-3)


def test_a_discount_factor_moves_by_its_zero_rate():
    key, trades = "DISCOUNT/RATE/EUR/EUR-ESTER/2036-06-15", [swap(index=ESTER, end="2035-06-17")]
    expected = change(trades, {key: 0.77}, {key: 0.77 * math.exp(-0.01 * 3653 / 365)})
    assert shocked({key: 0.77}, trades, "rates = 0.01")["changes"]["s"]["EUR"] == pytest.approx(expected)


def test_a_name_quoted_in_upfronts_moves_as_its_par_spreads_do():
    curve = built(RATES | spreads())[1][ACME]
    upfronts = {
        f"CDS/PRICE/{ACME}/{key.rpartition('/')[2]}/100": (spread - 0.01) * annuity
        for (key, spread), annuity in zip(spreads().items(), curve.annuities.tolist(), strict=True)
    }
    expected = change([cds()], RATES | spreads(), spreads(scale=2))
    assert shocked(RATES | upfronts, [cds()], "credit_scale = 2")["changes"]["s"]["EUR"] == pytest.approx(
        expected
    )


def test_tranches_follow_their_index_at_constant_base_correlation():
    trades = [tranche()]
    desk = opened(MARKET, trades)
    found = desk.parameters[f"{INDEX}-correlation"]["values"]
    correlations = {
        f"INDEX_CDS_TRANCHE/BASE_CORRELATION/{INDEX}/5Y/{detach}": base
        for detach, base in zip(found["detach"], found["base"], strict=True)
    }
    market = {key: each for key, each in MARKET.items() if key not in TRANCHES} | correlations
    moved = {FIVE: MARKET[FIVE] + 0.001} | {key: each - 0.02 for key, each in correlations.items()}
    message = shocked(MARKET, trades, "credit = 0.001\ncorrelation = -0.02")
    assert message["changes"]["s"]["EUR"] == pytest.approx(change(trades, market, moved), abs=1)
    assert "unshocked_quote" in codes(shocked(MARKET | NO_BASE_CORRELATION, trades, "credit = 0.001"))


def test_a_market_that_cannot_be_built_gives_no_number_and_spoils_no_other():
    config = '[scenarios.wild]\nquotes = {"*/ESTER/*/10Y" = 0.9}\n[scenarios.mild]\nrates = 0.001'
    message = valued(opened(RATES, [swap()], config), Shadow())["rates"]
    assert message["changes"] == {
        "wild": {"EUR": None},
        "mild": {"EUR": pytest.approx(change([swap()], RATES, rise(0.001)))},
    }
    assert message["reasons"][0]["detail"].startswith(f"scenario wild: {ESTER}")


def test_results_follow_the_books_and_a_lost_worker_is_given_them_again(monkeypatch):
    monkeypatch.setattr("streamer.engine.outputs.scenario_lane._TRADES_AT_ONCE", 2)
    trades = [swap(name, book=name) for name in "abcde"]
    desk, shadow = opened(RATES, trades, "[scenarios.up]\nrates = 0.001"), Shadow()
    one = valued(desk, shadow)["a"]["changes"]["up"]["EUR"]
    desk.cancel("a").book(swap("b", book="c")).cycle(10)
    assert {name: each["current"] for name, each in desk.scenarios.items()} == {
        "c": False,
        "d": True,
        "e": True,
    }
    assert valued(desk, shadow)["c"]["changes"]["up"]["EUR"] == pytest.approx(2 * one)

    desk.book(swap("a", book="c")).cycle()
    desk.engine.take_scenarios(desk.now)
    desk.engine.outbox.scenarios.finish(Failure("its worker died"), desk.now)
    desk.cycle()
    assert (desk.scenarios["c"]["changes"], codes(desk.scenarios["c"])) == ({}, ["fit_failed"])
    assert valued(desk, Shadow())["c"]["changes"]["up"]["EUR"] == pytest.approx(3 * one)


def test_price_gives_them(tmp_path):
    (config := tmp_path / "config.toml").write_text("[scenarios.up]\nrates = 0.001")
    market = json_lines(tmp_path / "q.jsonl", ({"key": key, "value": each} for key, each in RATES.items()))
    call = (
        "price",
        "--quotes",
        market,
        "--trades",
        json_lines(tmp_path / "t.jsonl", [swap()]),
        "--config",
        config,
        "--date",
        TODAY,
    )
    (message,) = messages(run(*call, "--json"), "scenario")
    assert message["changes"]["up"]["EUR"] == pytest.approx(change([swap()], RATES, rise(0.001)))
    assert f"up        EUR  {message['changes']['up']['EUR']:12,.2f}" in run(*call).stdout


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("rate = 0.01", "Did you mean rates"),
        ("rates = 50", "scenarios.s.*rates"),
        ("rates = {short = 0.01}", "not a tenor"),
    ],
)
def test_a_mistake_is_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(f"[scenarios.s]\n{settings}")
