"""Wide quotes, lone moves that are too small or too stubborn to be held, and clocks that are ahead."""

import json
import random
from types import SimpleNamespace

import pytest

from streamer.engine.recovery import restore, saved
from streamer.kafka.checkpoints import records_of, stored
from tests.support.credit import cds, spreads
from tests.support.desk import MORNING, Desk, codes
from tests.support.markets import ESTER, SIX, THREE, quotes, swap
from tests.support.options import cap, vols
from tests.support.reference import ROOT

MARKET = quotes(ESTER, SIX, THREE)
TEN, LAST = (f"IR_SWAP/RATE/EUR/2D/6M/{years}Y" for years in (10, 50))
APART = ["inconsistent_quotes"]


@pytest.fixture
def desk():
    desk = Desk().tick(MARKET).book(swap(), swap("O", book="overnight", index=ESTER))
    desk.cycle()
    return desk


def par(desk):
    return desk.trades()["S1"]["par"]


def marks(desk, book="rates"):
    desk.cycle(1)
    return codes(desk.books[book])


def moved(keys, by):
    return {key: MARKET[key] + (-100 * by if "FUTURE" in key else by) for key in keys if "BASIS" not in key}


def streamed(desk, tick, stamp=None):
    """As the service takes a lone tick, by its quick path."""
    record = SimpleNamespace(
        value=json.dumps(tick).encode(), timestamp=stamp or desk.now, partition=0, offset=99
    )
    desk.engine.intake.accept_quotes([record], desk.now)
    return desk


def test_a_bid_of_zero_is_refused_however_often_it_comes(desk):
    tick = {"key": TEN, "bid": 0, "ask": 0.04024}
    streamed(streamed(desk.send("quotes", None, tick), tick), tick | {"bid": 0.0})
    assert (marks(desk), par(desk)) == ([], pytest.approx(MARKET[TEN], abs=1e-12))
    assert [each["reason"] for each in desk.rejects] == ["wide_quote"] * 3
    assert "setting widths.rate" in desk.rejects[0]["detail"]


@pytest.mark.parametrize(
    ("key", "bid", "ask", "taken"),
    [
        (TEN, 0, 0, True),
        (TEN, 0, 0.0004, True),
        (TEN, -0.0002, 0, True),
        (TEN, 0.03, 0.035, True),
        (TEN, 0, 0.006, False),
        ("MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M", 96.0, 97.0, False),
        ("CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y", 0.0004, 0.0012, True),
        ("CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y", 0.2, 0.26, True),
        ("CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y", 0, 0.006, False),
        ("CDS/PRICE/ACME/SNRFOR/EUR/5Y/500", 0, 0.35, False),
        ("FX/RATE/USD/JPY", 150.0, 150.5, True),
        ("FX/RATE/USD/JPY", 15.0, 150.5, False),
    ],
)
def test_what_is_too_wide_depends_on_the_type_of_quote(key, bid, ask, taken):
    desk = Desk("[fx]").send("quotes", None, {"key": key, "bid": bid, "ask": ask})
    assert desk.engine.market.quotes.values == ({key: (bid + ask) / 2} if taken else {})


def test_the_width_is_a_setting():
    desk = Desk("[widths]\nrate = 0.05").send("quotes", None, {"key": TEN, "bid": 0, "ask": 0.04})
    assert desk.engine.market.quotes.values == {TEN: 0.02}


@pytest.mark.parametrize("key", [TEN, LAST, "MM/RATE/EUR/2D/6M"])
@pytest.mark.parametrize("error", [0.005, -0.005])
def test_a_lone_fat_finger_is_priced_and_marks_what_reads_it_until_it_is_corrected(desk, key, error):
    streamed(desk, {"key": key, "value": MARKET[key] + error})
    assert (marks(desk), marks(desk, "overnight"), codes(desk.parameters[SIX])) == (APART, [], APART)
    assert f"no neighbour has followed {key} from" in desk.books["rates"]["reasons"][0]["detail"]
    assert MARKET[key] + error in desk.parameters[SIX]["fit"]["quotes"]
    for each in MARKET:  # The others tick on, and so does the wrong one.
        streamed(desk, {"key": each, "value": MARKET[each] + (each == key) * error + 1e-4})
    assert marks(desk) == APART
    assert marks(streamed(desk, {"key": key, "value": MARKET[key]})) == []


def test_an_error_that_is_sent_twice_stays_marked_and_so_does_its_overcorrection(desk):
    wrong = moved([TEN], 0.02)
    assert (marks(desk.tick(wrong)), marks(desk.tick(wrong))) == (["held_tick"], APART)
    assert marks(desk.tick(moved([TEN], 0.012))) == APART
    assert marks(desk.tick(moved([TEN], 0.006)).tick(moved([TEN], -0.0039))) == APART
    assert marks(desk.tick(MARKET)) == []


@pytest.mark.parametrize("seed", range(10))
def test_a_true_move_leaves_no_mark_in_whatever_order_its_ticks_come(desk, seed):
    draw = random.Random(seed)
    for level in (0.005, 0.013, 0.004, -0.002):
        ticks = list(moved(MARKET, level).items())
        draw.shuffle(ticks)
        for place, (key, value) in enumerate(ticks):
            streamed(desk, {"key": key, "value": value})
            earlier, value = draw.choice(ticks[: place + 1])
            streamed(desk, {"key": earlier, "value": value + draw.gauss(0, 2e-5)})
        assert (marks(desk), marks(desk, "overnight")) == ([], [])
    assert marks(desk.tick(moved([TEN], 0.003))) == APART


def test_neighbours_that_creep_up_to_it_end_the_mark(desk):
    found = []
    desk.tick(moved([TEN], 0.005))
    for step in (0.0005, 0.0015, 0.002):
        for key, value in moved(MARKET.keys() - {TEN}, step).items():
            streamed(desk, {"key": key, "value": value})
        found.append(marks(desk))
    assert found == [APART, APART, []]


def test_it_outlives_the_roll_until_a_new_value_of_the_new_day_and_a_later_correction_is_no_error(desk):
    desk.fix({SIX: {"2026-06-15": 0.0222}}).tick(moved([TEN], 0.005)).roll("2026-06-16").cycle(1)
    assert marks(desk.tick(moved([TEN], 0.005))) == APART
    assert marks(desk.tick(moved([TEN], 0.0051))) == marks(desk.tick(MARKET)) == []


def test_an_operator_accepts_a_lone_move_by_withdrawing_the_quote_and_sending_it_again(desk):
    assert marks(desk.tick(moved([TEN], 0.005))) == APART
    assert marks(desk.tick({TEN: None}).tick(moved([TEN], 0.005))) == []


def test_vols_and_one_term_of_a_name_are_marked_but_a_name_may_move_alone():
    market, other = MARKET | vols() | spreads(), spreads("BETA/SNRFOR/EUR")
    desk = Desk().tick(market | other).book(cap(), cds())
    vol, five = "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.025", "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y"
    assert marks(desk.tick(spreads(scale=2)), "credit") == []
    assert marks(desk.tick(market).tick({five: 0.0058}), "credit") == APART
    assert marks(desk.tick({vol: market[vol] + 0.002}), "vol") in (APART, ["fit_failed"])


def reopened(checkpoint):
    desk = Desk()
    assert restore(desk.engine, checkpoint, desk.now) == []
    return desk.book(swap())


def test_the_mark_survives_a_restart(desk):
    desk.tick(moved([TEN], 0.005)).cycle()
    again = reopened(
        stored({(shard, key): value for shard, key, value in records_of(saved(desk.engine), 1, 0)}).market
    )
    assert marks(again) == APART
    assert marks(streamed(again, {"key": TEN, "value": MARKET[TEN] + 0.001})) == []


def test_a_stored_checkpoint_with_such_a_mark_opens():
    records = json.loads((ROOT / "tests" / "stored" / "checkpoint-v1-strays.json").read_text())["records"]
    desk = reopened(stored({(0, key.encode()): json.dumps(value).encode() for key, value in records}).market)
    assert (marks(desk), par(desk)) == (APART, pytest.approx(0.034441, abs=1e-12))
    assert marks(desk.tick({TEN: 0.029441})) == []


@pytest.mark.parametrize("own_time", [True, False])
@pytest.mark.parametrize("latency", [0, 20])
def test_a_tick_that_is_stamped_ahead_silences_no_later_one(desk, own_time, latency):
    ahead = {"key": TEN, "value": 0.03}
    streamed(desk, ahead | {"time": MORNING + 50_000}) if own_time else streamed(
        desk, ahead, MORNING + 50_000
    )
    for value in (0.0295, 0.0296):
        desk.now += 10
        streamed(desk, {"key": TEN, "value": value, "time": desk.now - latency}).cycle()
        assert par(desk) == pytest.approx(value, abs=1e-12)
    streamed(desk, {"key": TEN, "value": 0.028, "time": MORNING - 500}).cycle()
    assert (par(desk), desk.engine.stats.ticks["outdated"]) == (pytest.approx(0.0296, abs=1e-12), 1)


def test_a_restart_that_reads_such_ticks_later_takes_the_same_ones(desk):
    desk.now += 3_600_000
    streamed(desk, {"key": TEN, "value": 0.03, "time": MORNING + 50_000}, MORNING)
    streamed(desk, {"key": TEN, "value": 0.0295}, MORNING + 1000).cycle()
    assert par(desk) == pytest.approx(0.0295, abs=1e-12)
