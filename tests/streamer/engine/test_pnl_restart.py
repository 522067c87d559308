import random
from datetime import timedelta

import msgspec
import pytest

from streamer.engine.recovery import restore, saved, saved_books
from streamer.messages.checkpoint import SavedBooks
from tests.support.credit import cds
from tests.support.desk import Desk
from tests.support.inflation import HICP, Example
from tests.support.markets import ESTER, SIX, swap
from tests.support.options import cap
from tests.support.pnl import ALL, TOMORROW, opened, parts, total


def taken_over(desk, checkpoint, books, *config):
    again = Desk(*config, date=None)
    again.now, engine = desk.now, again.engine
    engine.stand_by()
    for topic in ("events", "quotes", "trades"):
        if topic == "quotes":
            restore(engine, checkpoint, desk.now)
        for record in desk.sent:
            if record.topic == topic and (topic != "quotes" or record.offset >= checkpoint.offsets[0]):
                engine.intake.accept(record, desk.now)
    again.cycle()
    books = msgspec.json.decode(books, type=SavedBooks)
    engine.take_over(2, True, [], [(books.market, lambda _: True, books.accounts)])
    again.cycle()
    return again


@pytest.mark.parametrize("missed", ["booking ticks", "roll", "ticks roll ticks", "booking roll ticks"])
@pytest.mark.parametrize("before", ["ticks booking ticks", "ticks roll booking"])
def test_a_restart_finds_the_pnl_of_one_that_never_stopped(before, missed):
    draw, days = random.Random(4), iter([TOMORROW, TOMORROW + timedelta(1)])
    desk = opened([cap(start="2026-09-17"), cds(), swap(start="2025-06-16", end="2036-06-16")])
    desk.fix({SIX: {TOMORROW: 0.022}, ESTER: {TOMORROW: 0.02}})

    def happen(events):
        for event in events.split():
            if event == "roll":
                desk.roll(next(days))
            elif event == "booking":
                desk.book(swap(f"T{draw.random()}", book="B", start="2026-09-17", notional=1e6, rate=0.02))
            for _ in range(3 * (event == "ticks")):
                desk.tick(
                    {
                        key: each * draw.gauss(1, 1e-5 if "FUTURE" in key else 1e-3)
                        for key, each in ALL.items()
                    }
                ).cycle(1)
            desk.cycle(1)

    happen(before)
    checkpoint, books = saved(desk.engine), msgspec.json.encode(saved_books(desk.engine, [0], 1))
    happen(missed)
    again, expected = taken_over(desk, checkpoint, books), desk.books["B"]["pnl"]["EUR"]
    if missed.startswith("booking roll"):  # a booking that nobody saw counts for the new day
        assert parts(again)["trades"] > 5e4
        expected |= {"trades": parts(again)["trades"], "total": total(desk) + parts(again)["trades"]}
    assert total(again) == pytest.approx(expected["total"], abs=1e-3)
    assert again.books["B"]["pnl"]["EUR"] == pytest.approx(
        expected, abs=0.5
    )  # it takes the ticks in one step


def test_a_price_index_that_comes_out_while_nobody_runs_is_no_trade():
    example = Example("inflation")
    may = example.fixings[HICP].pop("2026-05-01")
    desk = example.desk(example.trades["B1"] | {"end": "2026-12-25"})
    checkpoint, books = saved(desk.engine), msgspec.json.encode(saved_books(desk.engine, [0], 1))
    desk.fix({HICP: {"2026-05-01": may + 0.5}}).cycle(1)
    expected = desk.books["B"]["pnl"]["EUR"]
    assert abs(expected["total"]) > 1e4
    again = taken_over(desk, checkpoint, books, example.config)
    assert again.books["B"]["pnl"]["EUR"] == pytest.approx(expected, abs=1e-6)
