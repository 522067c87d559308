"""A short seeded form of the targets in fuzz/, and what they have found."""

from random import Random

import pytest

from fuzz.seeds import MARKET, TRADES
from fuzz.targets import TARGETS
from fuzz.variation import vary_bytes
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, quotes, swap


@pytest.mark.parametrize(("name", "count"), [("keys", 20_000), ("messages", 5000), ("cycles", 100)])
def test_varied_input_passes_the_check_of_its_target(name, count):
    target, draw = TARGETS[name](), Random(1)
    for _ in range(count):
        data = draw.choice(target.seeds)
        for _ in range(draw.randint(1, 3)):
            data = (vary_bytes if draw.random() < 0.2 else target.vary)(data, draw)
        try:
            target.check(data)
        except Exception as error:
            pytest.fail(f"{data!r} gives {error!r}")


def test_an_exception_that_the_intake_catches_counts_as_a_crash(monkeypatch):
    monkeypatch.setattr("streamer.engine.intake.records.load_json", lambda *_: 1 / 0)
    target = TARGETS["messages"]()
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        target.check(target.seeds[0])


def test_every_seed_trade_has_a_price():
    desk = Desk().tick(MARKET).book(*TRADES)
    desk.cycle()
    assert {name: row["error"] for name, row in desk.trades().items()} == {
        each["id"]: None for each in TRADES
    }


@pytest.mark.parametrize(
    "key",
    [
        f"MM/RATE/EUR/{'ß' * 100}/0D/1D",
        f"CAPFLOOR/RATE_NVOL/EUR/{'A' * 160}/5Y/6M/0/0/1E-10",
        f"CDS/CREDIT_SPREAD/{'A' * 162}/SNRFOR/EUR/20310620",
        f"INDEX_CDS_TRANCHE/SPREAD/{'ß' * 100}/5Y/0.03/0.06",
    ],
    ids=["rates", "vol", "credit", "tranche"],
)
def test_a_key_whose_one_spelling_would_be_too_long_is_refused(key):
    desk = Desk().tick({key: 0.01})
    desk.cycle()
    assert len(key) <= 200
    assert [(each["reason"], "limit of 200" in each["detail"]) for each in desk.rejects] == [
        ("invalid_key", True)
    ]


def test_a_step_that_would_overflow_is_refused_and_its_book_keeps_its_value():
    desk = Desk().tick(quotes(ESTER, SIX)).book(swap())
    desk.cycle()
    before = desk.pv()
    desk.book(swap("S2", notional=5e-324, notional_steps="2028-06-17=8e6")).cycle()
    assert ["times the notional" in each["detail"] for each in desk.rejects] == [True]
    assert desk.pv() == before


@pytest.mark.parametrize("odd", [{"value\ud800": 5}, {"indices": ["\ud800"]}])
def test_half_a_surrogate_pair_is_malformed_also_beside_a_number_that_is_not_finite(odd):
    event = {"type": "credit_event", "name": "ACME", "date": "2026-06-12", "note": [float("nan")]}
    desk = Desk().send("events", "credit_event/ACME", event | odd)
    desk.cycle()
    assert [each["reason"] for each in desk.rejects] == ["malformed"]
