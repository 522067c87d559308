"""A run of records from Kafka leaves just what the same records leave when they are taken one by one."""

import json
import random

import pytest

from streamer.engine.recovery import saved
from streamer.messages.records import InputRecord
from streamer.messages.times import iso_time
from tests.support.desk import MORNING, Desk
from tests.support.markets import ESTER, SIX, quotes
from tests.support.tranches import MARKET

TEN, HOUR = "IR_SWAP/RATE/EUR/2D/6M/10Y", 3_600_000
CONFIG = f'[credit]\nsample_seconds = 60\n[tickers]\nEUSA10 = {{ key = "{TEN}", units = "percent" }}'
LEVELS = MARKET | quotes(ESTER, SIX)
LEVELS |= {"EUSA10": 100 * LEVELS[TEN], "EQUITY/PRICE/ACME/EUR": 12.0, "IR_SWAP/RATE/EUR/2D/6M/TEN": 0.02}
ODD_VALUES = (None, 0, True, "0.02", 7.0, 10**30, float("nan"), float("inf"), [[[[[[[[[1]]]]]]]]])
ODD_RECORDS = (None, b"", b"[]", b"{}", b'{"key": "\xff"}', b'{"key": "%b"}' % TEN.encode())


def random_tick(draw, stamp):
    key = draw.choice([*LEVELS, *[TEN, "EUSA10"] * 10])
    value = LEVELS[key] * (1 + draw.gauss(0, 0.001)) + draw.choices((0, 0.005, 0.03), (30, 1, 1))[0]
    forms = (
        {"value": value},
        {"value": LEVELS[key]},
        {"bid": value - 1e-5, "ask": value + draw.choice((1e-5, 1e-5, -1e-4, 9))},
        {"value": draw.choice(ODD_VALUES), "bid": value, "ask": value},
        {"value": value, "source": draw.choice(ODD_VALUES)},
        {"bid": value},
    )
    time = stamp + draw.choice((0, -5000, 5000, 100_000))
    times = (
        {},
        {"time": time},
        {"time": iso_time(time)},
        {"time": draw.choice((0, None, "noon", time + 0.6))},
    )
    return {"key": key} | draw.choices(forms, (20, 4, 4, 1, 1, 1))[0] | draw.choices(times, (9, 2, 2, 1))[0]


def random_record(draw, offset, now):
    ticks = random_tick(draw, now) if draw.random() < 0.95 else [random_tick(draw, now) for _ in range(3)]
    value = json.dumps(ticks).encode() if draw.random() < 0.98 else draw.choice(ODD_RECORDS)
    stamp = draw.choices((now, -1, now + HOUR, now - HOUR), (40, 1, 1, 1))[0]
    return InputRecord("quotes", None, value, 0, offset, stamp)


@pytest.mark.parametrize("seed", range(3))
def test_a_run_of_quotes_equals_its_records_one_by_one(seed):
    draw, now, offset = random.Random(seed), MORNING, 0
    run, singly = (Desk(CONFIG, date=None).engine for _ in range(2))
    for _ in range(30):
        records = []
        for _ in range(draw.randint(1, 200)):
            now, offset = now + draw.choices((3, 20_000, 9 * HOUR), (900, 30, 1))[0], offset + 1
            records.append(random_record(draw, offset, now))
        run.intake.accept_quotes(records, now)
        for each in records:
            singly.intake.accept(each, now)
        assert vars(run.market.quotes) == vars(singly.market.quotes)
        assert (saved(run), run.stats) == (saved(singly), singly.stats)
        assert run.intake.rejects.take(now) == singly.intake.rejects.take(now)
    assert all(run.stats.ticks.values())
    assert "internal_error" not in run.stats.rejects
