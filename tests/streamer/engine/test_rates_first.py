"""Rates-only books leave before the surfaces, hazard curves and loss surfaces are computed."""

import json

import pytest

from streamer.demo.vols import SimulatedVols
from tests.support.credit import cds, spreads
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, quotes
from tests.support.tranches import MARKET, tranche

EURIBOR, THREE = "EUR-EURIBOR-6M", "IR_SWAP/RATE/EUR/ESTER/2D/1D/3Y"
QUOTES = (
    MARKET
    | quotes(ESTER, EURIBOR)
    | spreads()
    | {each["key"]: each["value"] for each in SimulatedVols(1, (1, 2, 5), (0.02, 0.03)).snapshot()}
)
TERMS = {"index": EURIBOR, "notional": 1e7, "start": "2026-12-17", "end": "2030-12-17"}
HEAVY = ("surface", "hazard", "loss_surface")


def swap(trade_id, book):
    return {"id": trade_id, "book": book, "type": "swap", "side": "pay", "rate": 0.03, **TERMS}


def mixed_desk(config=""):
    cap = {"id": "C1", "book": "vol", "type": "cap", "side": "buy", "strike": 0.03, **TERMS}
    desk = Desk(config).tick(QUOTES).book(swap("S1", "swaps"), swap("S2", "vol"), cap, cds(), tranche())
    desk.cycle()
    return desk


def early(desk, seconds_later=0.0):
    """Prepare up to the pause, and take the records by topic and key."""
    desk.now += round(1000 * seconds_later)
    while desk.engine.prepare(desk.now):
        if desk.engine.early:
            return {(topic, key): json.loads(value) for topic, key, value in desk.engine.take_early(desk.now)}
    return {}


def heavy_runs(desk):
    return [desk.engine.stats.node_runs[kind] for kind in HEAVY]


def test_swaps_are_out_before_the_surfaces_run_and_options_before_credit_and_neither_is_sent_twice():
    desk = mixed_desk()
    before = heavy_runs(desk)
    taken = early(desk.tick({THREE: QUOTES[THREE] + 1e-4}), seconds_later=30)  # every heartbeat is due
    assert list(taken) == [("books", "swaps"), ("hedges", "swaps")]
    assert heavy_runs(desk) == before
    second = early(desk)
    assert list(second) == [("books", "vol"), ("hedges", "vol")]
    assert heavy_runs(desk) == [before[0] + 2, *before[1:]]
    rest = desk.cycle()
    assert all(now > then for now, then in zip(heavy_runs(desk), before, strict=True))
    assert [key for topic, key in rest if topic == "books"] == ["credit"]
    for field in ("seq", "inputs"):
        assert taken["books", "swaps"][field] == second["books", "vol"][field] == desk.books["credit"][field]


def test_books_that_nobody_takes_early_come_first_in_their_cycle():
    desk = mixed_desk()
    sent = desk.tick({THREE: QUOTES[THREE] + 1e-4}).cycle()
    assert [key for topic, key in sent if topic == "books"] == ["swaps", "vol", "credit"]


def test_numbers_and_pnl_are_those_of_an_engine_that_never_pauses():
    staged, plain = mixed_desk(), Desk("", live=False)
    for record in staged.sent:
        plain.engine.intake.accept(record, plain.now)
    plain.cycle()
    spread, vol = next(iter(spreads())), "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03"
    steps = [
        lambda desk: desk.tick({THREE: QUOTES[THREE] + 2e-4, spread: QUOTES[spread] + 1e-4, vol: 0.007}),
        lambda desk: desk.tick({THREE: QUOTES[THREE] - 1e-4}).book(swap("S3", "swaps"), swap("S4", "new")),
        lambda desk: desk.tick({THREE: QUOTES[THREE]}).book(cds("D2", book="new")).cancel("S1"),
    ]
    for step, expected in zip(steps, (["swaps"], ["new", "swaps"], ["swaps"]), strict=True):
        taken = early(step(staged))
        assert [key for topic, key in taken if topic == "books"] == expected
        for (topic, key), message in (taken | early(staged)).items():
            getattr(staged, topic)[key] = message
        staged.cycle(), step(plain).cycle()
        for name, book in plain.books.items():
            assert staged.pv(name) == pytest.approx(plain.pv(name), abs=1e-4)
            assert staged.books[name]["pnl"]["EUR"] == pytest.approx(book["pnl"]["EUR"], abs=1e-4)
            ladders = (desk.hedges[name]["ladder"]["EUR"] for desk in (staged, plain))
            assert next(ladders) == pytest.approx(next(ladders), abs=1e-4)
    assert staged.books["swaps"]["pnl"]["EUR"]["rates"] and staged.books["vol"]["pnl"]["EUR"]["volatility"]


def test_a_curve_s_mark_reaches_the_early_book_and_then_those_behind_the_heavy_nodes():
    desk = mixed_desk()
    taken = early(desk.tick({THREE: QUOTES[THREE] + 1e-4}), seconds_later=86_000 / 2)
    desk.cycle()
    assert codes(taken["books", "swaps"]) == codes(desk.books["credit"]) == ["stale_quote"]
    assert early(desk.tick(QUOTES))["books", "swaps"]["status"] == "ok"
    desk.cycle()
    assert {desk.books[name]["status"] for name in ("vol", "credit")} == {"ok"}


@pytest.mark.parametrize(
    "change",
    [
        lambda desk: desk.tick({THREE: None}),
        lambda desk: desk.tick({THREE: QUOTES[THREE] + 1e-4}).roll("2026-06-16"),
        lambda desk: desk.tick(spreads(scale=1.01)),
    ],
    ids=["a new plan", "a date roll", "no curve moves"],
)
def test_other_cycles_go_out_whole(change):
    desk = mixed_desk()
    assert not early(change(desk))
    assert ("books", "credit") in desk.cycle()


def test_a_book_that_changes_again_before_its_cycle_ends_gets_a_greater_seq():
    desk = mixed_desk()
    taken = early(desk.tick({THREE: QUOTES[THREE] + 1e-4}))
    while desk.engine.prepare(desk.now):
        pass
    desk.tick({THREE: QUOTES[THREE] + 2e-4}).cycle()
    assert desk.books["swaps"]["seq"] > taken["books", "swaps"]["seq"]
    assert desk.pv("swaps") != taken["books", "swaps"]["pv"]["EUR"]
