"""The running PCA, through the engine."""

import json
from datetime import timedelta

import numpy as np
import pytest

from core.dates.days import to_day
from streamer.engine.recovery import restore, saved
from streamer.kafka.checkpoints import records_of, stored
from streamer.messages.checkpoint import SavedSampler
from tests.support.curve_history import KEYS, MARKET, YEARS, assert_matches_batch, history, moves_of
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.reference import ROOT

CONFIG, NAME, DAY = f"[pca.{SIX}]\n", f"{SIX}-pca", 86_400_000
HISTORY, FACTORS = history(30), ("level", "slope", "curvature")
TRADES = swap(start="2027-06-17"), swap("S2", index=ESTER, side="receive", end="2044-06-17", notional=4e6)


def feed(desk, days):
    for day, values in days.items():
        time = to_day(day) * DAY + 17 * 3_600_000
        desk.send(
            "quotes", None, [{"key": key, "value": value, "time": time} for key, value in values.items()]
        )
    return desk


def desk_of(config=CONFIG, days=HISTORY, market=MARKET):
    desk = feed(Desk(config), days).tick(market).book(*TRADES)
    desk.cycle()
    return desk


def risk(desk):
    (entry,) = desk.hedges["rates"]["factors"]
    return entry


def test_it_matches_a_batch_however_the_ticks_fall_into_cycles():
    desk = Desk(CONFIG)
    for day, values in HISTORY.items():
        for key, value in values.items():
            feed(desk, {day: {key: value}})
        if day.weekday() == 2:
            desk.cycle()
    desk.tick(MARKET).cycle()
    assert_matches_batch(desk.parameters[NAME]["values"], moves_of(HISTORY.values()))
    assert desk.parameters[NAME]["values"] == desk_of().parameters[NAME]["values"]


def test_exposures_are_those_of_moving_every_outright_quote_with_basis_still():
    market = {
        key: value for key, value in quotes(ESTER, SIX, THREE).items() if key.startswith(("IR", "BASIS"))
    }
    desk = desk_of(market=market).book(swap("S3", index=THREE, start="2028-06-19"))
    desk.cycle()
    values, found = desk.parameters[NAME]["values"], risk(desk)
    terms = {key: int(key.split("/")[-1][:-1]) / {"Y": 1, "M": 12, "W": 52}[key[-1]] for key in market}
    for name, deviation in zip(FACTORS, values["deviations"], strict=False):
        pvs = []
        for size in (0.01 * deviation, -0.01 * deviation):
            moved = (key for key in market if key.startswith("IR"))
            desk.tick(
                {
                    key: market[key] + size * np.interp(terms[key], YEARS, values["loadings"][name])
                    for key in moved
                }
            )
            desk.cycle()
            pvs.append(desk.pv())
        assert found[name] == pytest.approx(50 * (pvs[0] - pvs[1]), rel=1e-6)


def test_the_deviation_is_that_of_the_books_past_changes():
    desk = feed(Desk(CONFIG), HISTORY).tick({key: MARKET[key] for key in KEYS}).book(TRADES[0])
    desk.cycle()
    changes = moves_of(HISTORY.values()) @ [1e4 * desk.hedges["rates"]["ladder"]["EUR"][key] for key in KEYS]
    assert risk(desk)["deviation"] == pytest.approx(changes.std(ddof=1))


@pytest.mark.parametrize("fixings", [{}, {SIX: {TODAY: 0.0235}}], ids=["before the fixing", "after it"])
def test_the_three_swaps_flatten_the_three_factors_even_if_no_curve_uses_one(fixings):
    desk = desk_of(
        CONFIG + 'hedges = ["2Y", "7Y", "20Y"]', market=MARKET | {"IR_SWAP/RATE/EUR/2D/6M/2Y": 0.0255}
    )
    desk.fix(fixings).cycle()
    before = risk(desk)
    assert [each["key"] for each in desk.parameters[SIX]["unused"]] == [before["hedges"][0]["key"]]
    for rate in ("guessed", "par"):
        for each in before["hedges"]:
            terms = {"start": "2026-06-17", "end": each["key"].split("/")[-1], "trade_date": str(TODAY)}
            struck = 0.03 if rate == "guessed" else desk.trades()[each["key"]]["par"]
            desk.book(swap(each["key"], side=each["side"], notional=each["notional"], rate=struck, **terms))
        desk.cycle(2)
    after = risk(desk)
    assert [after[name] for name in FACTORS] == pytest.approx([0, 0, 0], abs=1e-6)
    assert after["hedges"] == [] and after["deviation"] == pytest.approx(before["hedged_deviation"])


def test_a_young_pca_says_so_and_leaves_the_book_ok():
    desk = desk_of(days=history(5))
    assert "it has 4 of the 20 moves" in risk(desk)["reasons"][0]["detail"] and risk(desk)["level"] is None
    assert desk.hedges["rates"]["status"] == "ok" and codes(desk.parameters[NAME]) == ["fit_failed"]


def test_a_withdrawn_hedge_leaves_the_exposures_and_marks_the_next_sample():
    desk = desk_of()
    desk.tick({KEYS[-1]: None}).cycle()
    assert "no EUR-EURIBOR-6M swap of 30Y is quoted" in risk(desk)["reasons"][0]["detail"]
    assert risk(desk)["level"] and risk(desk)["hedges"] == []
    desk.now += DAY
    desk.roll(TODAY + timedelta(days=1)).tick(MARKET).cycle()
    assert (
        "had no swap or deposit of 30Y" in risk(desk)["reasons"][0]["detail"]
        and len(risk(desk)["hedges"]) == 3
    )
    desk.now += DAY
    desk.tick(MARKET).cycle()
    assert risk(desk)["status"] == "ok" and desk.parameters[NAME]["values"]["moves"] == 30


@pytest.mark.parametrize("fault", ["was held", "had stopped ticking"])
def test_a_day_with_a_bad_or_silent_quote_is_left_out(fault):
    *_, last = HISTORY
    bad = HISTORY[last] | {KEYS[2]: 0.09} if fault == "was held" else dict(list(HISTORY[last].items())[1:])
    desk = desk_of(days=HISTORY | {last: bad})
    assert fault in risk(desk)["reasons"][0]["detail"]
    assert_matches_batch(desk.parameters[NAME]["values"], moves_of(HISTORY.values())[:-1])


def test_an_old_history_is_marked_at_a_roll():
    desk = desk_of()
    desk.roll("2026-07-15").cycle()
    assert "has no sample since 2026-06-13" in risk(desk)["reasons"][0]["detail"]


def test_with_no_curve_of_its_index_a_book_has_exposures_but_no_hedge():
    desk = desk_of().cancel("S1")
    desk.tick(dict.fromkeys(quotes(SIX))).cycle()
    assert risk(desk)["level"] < 0 and codes(risk(desk)) == ["fit_failed"]


def test_a_restart_goes_on_as_if_it_had_never_stopped():
    first, rest = dict(list(HISTORY.items())[:12]), dict(list(HISTORY.items())[12:])
    desk, again = feed(Desk(CONFIG), first), Desk(CONFIG)
    desk.cycle()
    records = {(shard, key): value for shard, key, value in records_of(saved(desk.engine), 1, 0)}
    assert restore(again.engine, stored(records).market, again.now) == []
    feed(again, rest).tick(MARKET).book(*TRADES).cycle()
    unbroken = desk_of()
    assert again.parameters[NAME]["values"] == unbroken.parameters[NAME]["values"]
    assert risk(again)["level"] == pytest.approx(risk(unbroken)["level"], rel=1e-9)


def test_the_stored_memory_of_version_1_opens_whole():
    sample, desk = json.loads((ROOT / "tests" / "stored" / "pca-v1.json").read_text()), Desk(CONFIG)
    desk.cycle()
    desk.engine.sampling.load({NAME: SavedSampler(**sample["sampler"])})
    desk.cycle()
    rows = np.array(sample["samples"])
    assert_matches_batch(desk.parameters[NAME]["values"], np.diff(rows[:-1], axis=0))
    desk.engine.recall(to_day(TODAY), dict(zip(KEYS, rows[-1].tolist(), strict=True)))
    desk.cycle()
    assert_matches_batch(desk.parameters[NAME]["values"], np.diff(rows, axis=0))
