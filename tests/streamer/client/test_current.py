import datetime
import random

from streamer.client import current as module
from streamer.client.current import Change, Current, Header

LONG_AGO, REMOVED_AT, AFTERWARDS = 1000, 2000, 3000


def take(current, key, epoch, seq, time=AFTERWARDS, chunk=0, chunks=1):
    when = datetime.datetime.fromtimestamp(time / 1000, datetime.UTC)
    return current.take(key, Header("", when, epoch, seq, chunk, chunks), f"{epoch}.{seq}.{chunk}".encode())


def change(key, *values):
    return Change(key, tuple(each.encode() for each in values))


def removed():
    current = Current(chunked=False)
    take(current, "a", 1, 5, LONG_AGO)
    assert current.remove("a", REMOVED_AT) == [change("a")]
    return current


def test_only_a_greater_stamp_is_news():
    current = Current(chunked=False)
    stamps = [(1, 5), (1, 5), (1, 4), (2, 1), (1, 6), (2, 2)]
    assert [each for each in stamps if take(current, "a", *each)] == [(1, 5), (2, 1), (2, 2)]


def test_a_removal_is_reported_once_and_a_duplicate_does_not_undo_it():
    current = removed()
    assert current.remove("a", REMOVED_AT) == current.remove("unseen", REMOVED_AT) == []
    assert take(current, "a", 1, 5) == []


def test_a_key_returns_at_once_under_its_owner_or_the_next():
    assert take(removed(), "a", 1, 6) == [change("a", "1.6.0")]
    assert take(removed(), "a", 2, 1) == [change("a", "2.1.0")]


def test_a_record_computed_before_the_tombstone_does_not_bring_the_key_back():
    current = removed()
    assert take(current, "a", 1, 6, LONG_AGO) == []
    assert take(current, "b", 1, 6, LONG_AGO) == [change("b", "1.6.0")]  # of the same late cycle
    assert take(current, "b", 2, 9) == [change("b", "2.9.0")]


def test_nor_does_one_of_a_superseded_epoch_whatever_its_clock():
    current = removed()
    take(current, "b", 2, 1)
    assert take(current, "a", 1, 6, AFTERWARDS) == []


def test_a_doubted_record_counts_once_its_owner_goes_on():
    current = removed()
    assert take(current, "a", 1, 6, LONG_AGO) == []
    assert take(current, "b", 1, 7) == [change("a", "1.6.0"), change("b", "1.7.0")]


def test_another_live_owner_with_a_greater_epoch_casts_no_doubt():
    current = Current(chunked=False)
    take(current, "b", 4, 1)
    take(current, "a", 1, 5)
    current.remove("a", REMOVED_AT)
    assert take(current, "a", 1, 6) == [change("a", "1.6.0")]


def test_chunks_in_any_order_join_only_with_those_of_their_own_snapshot():
    draw = random.Random(1)
    snapshots = {(1, 1): 3, (1, 2): 2, (2, 1): 4, (2, 2): 3}
    for _ in range(200):
        records = [
            (*stamp, number, count) for stamp, count in snapshots.items() for number in range(count)
        ] * 2
        draw.shuffle(records)
        current, joined = Current(chunked=True), []
        for epoch, seq, number, count in records:
            joined += take(current, f"a/b/{number}", epoch, seq, chunk=number, chunks=count)
        whole = [
            change("a/b", *(f"{e}.{s}.{n}" for n in range(count))) for (e, s), count in snapshots.items()
        ]
        assert joined == [each for each in whole if each in joined]
        assert joined[-1] == whole[-1]


def test_a_book_that_shrinks_is_not_removed():
    current = Current(chunked=True)
    take(current, "a/0", 1, 1)
    assert current.remove("a/1", REMOVED_AT) == []
    assert current.remove("a/0", REMOVED_AT) == [change("a")]


def test_a_second_reading_gives_only_what_changed_or_went():
    earlier, again = Current(chunked=False), Current(chunked=False)
    for key in ("same", "moved", "lost", "older", "removed"):
        take(earlier, key, 2, 5)
    earlier.remove("removed", REMOVED_AT)
    kept = {"same": (2, 5), "moved": (2, 6), "older": (1, 9), "removed": (1, 9), "new": (2, 6)}
    state = {key: take(again, key, *stamp)[0] for key, stamp in kept.items()}
    assert again.succeed(earlier, state) == [change("moved", "2.6.0"), change("new", "2.6.0"), change("lost")]
    assert [take(again, key, 2, 5) for key in ("older", "removed", "lost")] == [[], [], []]


def test_a_late_record_stays_out_when_compaction_has_left_only_that():
    earlier, again = removed(), Current(chunked=False)
    take(earlier, "a", 1, 6, LONG_AGO)
    assert again.succeed(earlier, {"a": take(again, "a", 1, 6, LONG_AGO)[0]}) == []
    assert again.remove("a", AFTERWARDS) == []


def test_a_book_whose_snapshot_is_under_way_outlasts_a_second_reading():
    earlier, again = Current(chunked=True), Current(chunked=True)
    take(earlier, "a/0", 1, 1)
    take(again, "a/0", 1, 2, chunks=2)
    assert again.succeed(earlier, {}) == []
    assert take(again, "a/1", 1, 2, chunk=1, chunks=2) == [change("a", "1.2.0", "1.2.1")]


def test_keys_that_come_and_go_leave_a_bounded_trace(monkeypatch):
    monkeypatch.setattr(module, "REMOVALS_KEPT", 10)
    current = Current(chunked=True)
    for number in range(100):
        take(current, f"{number}/0", number, 1)
        take(current, f"{number}/0", number, 2, chunks=2)
        current.remove(f"{number}/0", REMOVED_AT)
        take(current, f"{number}/0", number, 3, LONG_AGO)
    assert sorted(len(each) for each in vars(current).values() if isinstance(each, dict)) == [0, 0, 10, 10]
