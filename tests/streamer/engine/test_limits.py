"""The limits of docs/operations.md at their true values. test_rejects.py has those of trades and books."""

import json
from datetime import timedelta

import pytest

from core import InputError
from streamer.config import parse_config
from streamer.messages.files.text import read_text
from tests.support.credit import ACME, RATES, cds, spreads
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap
from tests.support.options import vols
from tests.support.tranches import HEAD, INDEX, MARKET, tranche

TICK = {"key": "IR_SWAP/RATE/EUR/2D/6M/10Y", "value": 0.03}


def padded(message, size):
    return json.dumps(message).encode().ljust(size)


def nested(depth):
    return TICK | {"note": json.loads("[" * (depth - 1) + "]" * (depth - 1))}


def day(number):
    return TODAY + timedelta(days=number)


def dated(text):
    return {"type": "date", "date": text}


EDGES = {
    "move": (lambda n: ("quotes", None, padded(TICK, n)), 1_000_000, 1_000_001, "limit is 1,000,000"),
    "trade": (lambda n: ("trades", "S1", padded(swap(), n)), 65_536, 65_537, "limit is 65,536"),
    "event": (lambda n: ("events", "date", padded(dated("2026-06-16"), n)), 65_536, 65_537, "is 65,536"),
    "nesting": (lambda n: ("quotes", None, nested(n)), 8, 9, "limit of 8"),
    "key": (lambda n: ("quotes", None, TICK | {"key": "FX/RATE/".ljust(n, "A")}), 200, 201, "limit of 200"),
    "id": (lambda n: ("trades", "S" * n, swap("S" * n)), 128, 129, "<= 128"),
    "book": (lambda n: ("trades", "S1", swap(book="B" * n)), 128, 129, "<= 128"),
    "notional": (lambda n: ("trades", "S1", swap(notional=n)), 1e15, 1.01e15, "notional: expected"),
    "fee": (lambda n: ("trades", "S1", swap(fee=n, fee_date="2026-06-17")), 1e15, 1.01e15, "fee: expected"),
    "tenor": (lambda n: ("quotes", None, TICK | {"key": TICK["key"][:-3] + n}), "100Y", "1201M", "100 years"),
    "life": (lambda n: ("trades", "S1", swap(end=n)), "2126-06-17", "2127-06-17", "run for 100 years"),
    "first date": (lambda n: ("trades", "S1", swap(start=n)), "1980-01-01", "1979-12-31", "supported dates"),
    "last date": (lambda n: ("trades", "S1", cds(trade_id="S1", end=n)), "2199-12-31", "2200-01-01", "2199"),
    "valuation": (lambda n: ("events", "date", dated(n)), "2099-12-31", "2100-01-01", "last supported"),
}


@pytest.mark.parametrize("limit", EDGES)
def test_input_at_a_limit_is_taken_and_past_it_refused(limit):
    record, most, more, cause = EDGES[limit]
    desk = Desk().tick(quotes(ESTER, SIX) | spreads())
    desk.send(*record(most)).cycle()
    assert desk.rejects == []
    desk.send(*record(more)).cycle()
    (reject,) = desk.rejects
    assert cause in reject["detail"]


@pytest.mark.parametrize(
    ("key", "limit"), [("MM/RATE/EUR/A{}/0D/1D", 10_000), ("RECOVERY_RATE/RATE/N{}/SNRFOR/EUR", 100_000)]
)
def test_one_key_too_many_is_refused_though_the_others_are_withdrawn(key, limit):
    desk = Desk()
    for first in range(0, limit, 10_000):
        desk.tick({key.format(number): None for number in range(first, first + 10_000)})
    desk.tick({key.format(limit): 0.02}).cycle()
    assert [(each["reason"], f"limit of {limit:,}" in each["detail"]) for each in desk.rejects] == [
        ("over_limit", True)
    ]


CROWDS = {
    "a curve takes at most 400 quotes": (
        {f"DISCOUNT/RATE/USD/USD-SOFR/{day(n)}": 0.9999**n for n in range(1, 1402)},
        1000,
    ),
    "limit of 60 quotes": (RATES | {f"CDS/CREDIT_SPREAD/{ACME}/{3 * n}M": 0.01 for n in range(1, 62)}, 1),
    "limit of 100 tranche quotes": (
        MARKET | {f"{HEAD}/BASE_CORRELATION/{INDEX}/5Y/{n / 200}": 0.5 for n in range(50, 147)},
        1,
    ),
    "limit of 6,000 quotes": (
        quotes(ESTER, SIX)
        | {f"SWAPTION/RATE_NVOL/EUR/{n // 30 + 1}M/{n % 30 + 1}Y/ATM": 0.007 for n in range(6001)},
        1,
    ),
}


@pytest.mark.parametrize("reason", CROWDS)
def test_quotes_past_an_objects_limit_are_listed_as_unused(reason):
    market, listed = CROWDS[reason]
    desk = Desk().tick(market)
    desk.cycle()
    assert max(json.dumps(each).count(reason) for each in desk.parameters.values()) == listed


def test_trades_past_a_limit_of_credit_are_unpriced_with_the_cause():
    desk = Desk().tick(MARKET | spreads()).book(tranche(end="2057-09-20"))
    desk.book(*(cds(f"D{n}", end=str(day(100 + n))) for n in range(1001))).cycle()
    assert {row["error"] for row in desk.trades().values()} == {
        None,
        "it runs for more than 31 years",
        "its dates would pass the limit of 1,000 different ones in a currency",
    }


def test_a_basket_past_its_limit_fails_with_the_cause(monkeypatch):
    monkeypatch.setattr("core.models.basket.MAX_BASKET", 3)
    desk = Desk(live=False).tick(quotes(ESTER, SIX) | vols())
    desk.cycle()
    assert "options, more than the limit of 3" in json.dumps(desk.parameters)


def test_an_index_or_a_file_past_its_limit_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="<= 1000"):
        parse_config("[credit.indices.WIDE]\nsize = 1001")
    monkeypatch.setattr("streamer.messages.files.text.MAX_FILE_BYTES", 10)
    (path := tmp_path / "quotes.csv").write_text("x" * 11)
    with pytest.raises(InputError, match="larger than the limit of 10 bytes"):
        read_text(str(path), "utf-8")
