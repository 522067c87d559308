import json
import random
from collections import Counter

import pytest
from msgspec.structs import replace

from core.errors import InputError
from core.instruments.convexity import Convexity
from streamer.kafka.checkpoints import records_of, stored, superseded
from streamer.kafka.identity import own_name
from streamer.kafka.shards import assign, shard_of
from streamer.kafka.state import RunState
from streamer.messages.checkpoint import Checkpoint, SavedBooks, SavedQuote, Snapshot
from streamer.messages.records import OutputRecord
from tests.support.markets import TODAY
from tests.support.reference import ROOT

FIRST, SHARDED = (
    json.loads((ROOT / "tests" / "stored" / name).read_text())
    for name in ("state-v1.json", "state-v1-shards.json")
)
TRADE = b'{"id": "S/1"}'


def loaded(records, shards=1):
    state = RunState(shards)
    for *shard, key, value in records:
        state.load(sum(shard), key.encode(), None if value is None else json.dumps(value).encode())
    return state


def test_stored_records_of_version_1_open_whole():
    for state in (loaded(FIRST), loaded(SHARDED, 2)):
        assert state.claims[0].epoch == 1781514000000
        assert state.rejected == {("quotes", 0): 82, ("trades", 0): 7}
        assert set(state.outputs) == {("books", "a/b"), ("prices", "a/b/0")}
    assert (state.claims[1].owner, state.claims[1].writer) == ("desk-0", "tickcurve.writer-1")
    assert (state.accepted, state.convexity) == ({("trades", b"S/1"): TRADE}, {"USD-SOFR": (0.01, 0.03)})


def test_what_is_written_today_is_version_1():
    state, gone = RunState(2), OutputRecord("books", "gone", None)
    outputs = [
        OutputRecord("books", "a/b", b"{}"),
        OutputRecord("prices", "a/b/0", b"{}"),
        OutputRecord("rejects", None, b"{}"),
    ]
    records = [
        *state.claim([0, 1], 1781514000000, "desk-0", "tickcurve.writer-1"),
        *state.added([*outputs, gone._replace(value=b"{}")]),
        *state.shared({("trades", b"S/1"): TRADE}, {"USD-SOFR": Convexity(0.01, 0.03)}),
        *state.settled([gone, *outputs], {("quotes", 0): 82, ("trades", 0): 7}),
    ]
    assert [[shard, key.decode(), value and json.loads(value)] for shard, key, value in records] == SHARDED


def test_the_epoch_rises_even_if_the_clock_goes_back_and_differs_between_shards():
    state = loaded([*FIRST, ["epoch", {"v": 1, "epoch": 7}]], 3)
    assert {state.next_epoch(5, shard) - 1781514000000 for shard in range(3)} == {1, 2, 3}


def test_a_damaged_record_is_passed_over(caplog):
    caplog.set_level("WARNING")
    assert (
        loaded([*FIRST, ["epoch", {"v": 1, "epoch": "x"}], ["rejected", []]]).rejected
        == loaded(FIRST).rejected
    )
    assert caplog.messages == ["passed over a damaged state record"] * 2


def large(count):
    draw = random.Random(1)
    quotes = [
        SavedQuote(f"K{each}", draw.random(), each, draw.random(), draw.random(), False)
        for each in range(count)
    ]
    return Checkpoint({0: 0}, TODAY, quotes, {}, [], {}, {})


def test_a_kill_after_any_record_leaves_the_last_whole_checkpoint():
    topic, whole, sizes = {}, None, (40_000, 20_000, 20_000, 40_000)
    for place, (epoch, number) in enumerate([(5, 0), (5, 1), (5, 2), (9, 0)]):
        checkpoint = replace(large(sizes[place]), offsets={0: place})
        records = records_of(checkpoint, epoch, number)
        assert len(records) > 1
        for shard, key, value in records:
            assert len(value) < 1_000_000
            assert stored(topic).market == whole
            topic[shard, key] = value
        whole = checkpoint
    topic |= {(shard, key): value for shard, key, value in records_of(large(1), 5, 3)}  # of a deposed lead
    assert stored(topic).market == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda part: b"\xff", "is damaged: record 'checkpoint/5/0/0'"),
        (lambda part: {"v": 1}, "is damaged.*missing required field"),
        (lambda part: part | {"data": part["data"][:40]}, "is damaged: number 0 of epoch 5: it is cut short"),
        (
            lambda part: part | {"data": part["data"][:40] + "AAAA" + part["data"][44:]},
            "is damaged: number 0",
        ),
        (lambda part: part | {"parts": 0}, "is damaged.*wrong key"),
        (lambda part: {"v": 2}, "has version 2, but this release reads version 1"),
    ],
)
def test_a_damaged_or_newer_checkpoint_is_named(change, cause):
    ((shard, key, value),) = records_of(large(10), 5, 0)
    changed = change(json.loads(value))
    with pytest.raises(InputError, match=cause):
        stored({(shard, key): changed if isinstance(changed, bytes) else json.dumps(changed).encode()})


def test_a_books_pnl_is_that_of_the_last_epoch_to_own_it_and_no_other_is_kept():
    owners = {5: ([0, 1, 2], 3), 6: ([1], 3), 7: ([1, 2], 3), 4: ([0], 1)}
    topic = {
        (shard, key): value
        for epoch, share in owners.items()
        for shard, key, value in records_of(SavedBooks(*share, Snapshot(TODAY, {}, [], {}), {}), epoch, 0)
    }
    found = stored(topic)
    assert {shard_of(name, 3): found.epoch_for(name) for name in "abcdefgh"} == {0: 5, 1: 7, 2: 7}
    gone = superseded(topic, False, found.needed([0, 1], 3))
    assert [each.key for each in gone] == [b"checkpoint/books/6/0/0", b"checkpoint/books/4/0/0"]


def test_a_books_shard_is_its_crc32():
    assert shard_of("123456789", 256) == 0xCBF43926 % 256


@pytest.mark.parametrize("shards", [1, 6, 7, 64])
def test_shards_are_shared_evenly_and_a_change_moves_no_more_than_it_must(shards):
    draw, held = random.Random(shards), {"first": list(range(shards))}
    for step in range(100):
        if len(held) > 1 and draw.random() < 0.45:
            moving = len(held.pop(draw.choice(list(held))))
        else:
            held[f"member-{step}"], moving = [], shards // (len(held) + 1)
        shares = assign(held, shards)
        assert Counter(each for share in shares.values() for each in share) == Counter(range(shards))
        assert max(map(len, shares.values())) - min(map(len, shares.values())) <= 1
        assert sum(len(set(shares[each]) - set(held[each])) for each in held) == moving
        held = shares


def test_a_name_is_the_same_at_each_start():
    with own_name("a.") as first:
        pass
    with own_name("a.") as second:
        assert second == first
