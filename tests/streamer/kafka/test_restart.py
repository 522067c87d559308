"""A lone instance that is killed, on topics that have since forgotten."""

import json
import signal

import pytest
from confluent_kafka.admin import NewTopic

from tests.support.live import eventually
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap
from tests.support.reference import ROOT

pytestmark = pytest.mark.broker

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"
MOVE = [{"key": key, "value": value} for key, value in quotes(ESTER, SIX).items()]
FIXING = {"type": "fixing", "index": SIX, "date": "2026-06-15", "value": 0.0214}
FIXING_KEY = f"fixing/{SIX}/2026-06-15"


def checkpoints(site):
    return {
        place: value for place, value in site.stored("state").items() if place[1].startswith("checkpoint")
    }


def test_it_returns_to_the_same_state_from_topics_that_have_forgotten(site):
    first, subscriber = site.serve("--date", TODAY), site.subscribe()
    refused = [("S1", swap(notional=-1)), ("S3", swap("S3", notional=-1))]
    site.send(
        "quotes", (None, MOVE), (None, {"key": TEN, "value": 0.03}), (None, {"key": TEN, "value": 0.08})
    )
    site.send("events", (FIXING_KEY, FIXING), (FIXING_KEY, FIXING | {"value": 2.14}))
    site.send("trades", *((name, swap(name)) for name in ("S1", "S2", "S3")), *refused)
    subscriber.until(lambda: len(subscriber.rejects) == 3 and subscriber.books["rates"]["trades"] == 3)
    site.saved(first)
    first.stop(signal.SIGKILL)
    before, curve, state = subscriber.books["rates"], subscriber.parameters[SIX], site.stored("state")

    # What is left once the quotes have expired, compaction has run, and S3's later tombstone has gone too.
    with site.sibling() as later:
        later.publish("--set-date", TODAY)
        later.send("state", *((key, value, shard) for (shard, key), value in state.items()))
        later.send("events", (FIXING_KEY, FIXING | {"value": 2.14}))
        later.send("trades", ("S2", swap("S2")), refused[0])
        later.serve("--date", TODAY)
        subscriber = later.subscribe()
        subscriber.until(lambda: subscriber.books["rates"] and subscriber.parameters[SIX])
        after = subscriber.books["rates"]
        assert (after["trades"], after["reasons"]) == (2, [before["reasons"][0], before["reasons"][2]])
        assert after["pv"]["EUR"] == pytest.approx(before["pv"]["EUR"] * 2 / 3, abs=1e-4)
        assert [each["code"] for each in after["reasons"]] == ["refused_trade", "held_tick"]
        assert (before["refused"], after["refused"], after["epoch"] > before["epoch"]) == (2, 1, True)
        assert subscriber.parameters[SIX]["open"] == curve["open"] != curve["fit"]["quotes"]

        later.send("trades", ("S1", swap()))
        accepted = {f"accepted/events/{FIXING_KEY}"}
        eventually(lambda: {key for _, key in later.stored("state") if "accepted" in key} == accepted)


def test_the_days_pnl_and_the_scenarios_go_on_across_kills_and_a_roll(site, apache):
    options = site.config("[scenarios.up]\nrates = 0.001\n[slow_lane]\nscenario_seconds = 0.1")
    site.publish("--set-date", TODAY)
    site.send("quotes", (None, MOVE))
    site.send("trades", ("S1", swap(start="2026-06-19", fee=100, fee_date="2026-06-16")))
    service, subscriber = site.serve(*options), site.subscribe(topics=("books", "scenarios"))

    def book(ticks):
        subscriber.until(lambda: subscriber.books["rates"]["inputs"][f"{site.prefix}quotes"] == {"0": ticks})
        return subscriber.books["rates"]["pv"]["EUR"], subscriber.books["rates"]["pnl"]["EUR"]

    first, _ = book(1)
    site.send("quotes", (None, {"key": TEN, "value": 0.03}))
    site.saved(service)
    service.stop(signal.SIGKILL)
    site.send("quotes", (None, {"key": TEN, "value": 0.0301}))
    service = site.serve(*options)
    close, pnl = book(3)
    assert (pnl["total"], pnl["rates"]) == (
        pytest.approx(close - first),
        pytest.approx(close - first, rel=1e-5),
    )

    service.stop(signal.SIGKILL)
    site.publish("--set-date", "2026-06-16")
    site.send("quotes", (None, {"key": TEN, "value": 0.0302}))
    site.serve(*options)
    now, pnl = book(4)
    assert (pnl["total"], pnl["cash"], pnl["trades"]) == pytest.approx((now - close - 100, -100, 0), abs=1e-4)
    dv01 = subscriber.books["rates"]["dv01"]["EUR"]
    assert pnl["rates"] == pytest.approx(dv01, rel=0.05)
    subscriber.until(lambda: subscriber.scenarios["rates"]["pv"]["EUR"] == pytest.approx(now))
    assert subscriber.scenarios["rates"]["changes"]["up"]["EUR"] == pytest.approx(10 * dv01, rel=0.01)
    site.send("trades", ("S1", None))
    subscriber.until(lambda: not subscriber.scenarios)


def test_a_restart_reads_quotes_from_the_checkpoint_and_leaves_only_its_own(site, apache):
    first = site.serve("--date", TODAY)
    site.send("quotes", (None, MOVE), *[(None, MOVE[0])] * 50)
    site.saved(first)
    first.stop(signal.SIGKILL)
    old = checkpoints(site)
    site.send("quotes", (None, {"key": TEN, "value": 0.03}))
    second = site.serve("--date", TODAY)
    assert (second.metrics()["records_total", "quotes"], second.metrics()["quotes",]) == (1, len(MOVE))
    eventually(lambda: checkpoints(site).keys().isdisjoint(old))


@pytest.mark.parametrize(
    ("change", "message"), [({"data": "AAAA"}, "--discard-checkpoint"), ({"v": 2}, "has version 2")]
)
def test_a_damaged_or_newer_checkpoint_stops_it_and_is_not_overwritten(apache, site, change, message):
    first = site.serve("--date", TODAY)
    site.send("quotes", (None, MOVE))
    site.saved(first)
    first.stop()
    site.send(
        "state",
        *((key, json.loads(each) | change, shard) for (shard, key), each in checkpoints(site).items()),
    )
    state, second = site.stored("state"), site.serve(wait=False)
    assert (second.process.wait(60), message in second.log.read_text()) == (2, True)
    assert site.stored("state") == state

    third = site.serve("--date", TODAY, "--discard-checkpoint")
    assert third.metrics()["quotes",] == len(MOVE)
    eventually(lambda: checkpoints(site).keys().isdisjoint(state))


def test_the_state_topic_of_the_first_release_is_one_shard_and_can_grow(apache, site):
    admin, topic = site.admin(), f"{site.prefix}state"
    admin.create_topics([NewTopic(topic, 1, 1, config={"cleanup.policy": "compact"})])[topic].result()
    site.send("state", *json.loads((ROOT / "tests" / "stored" / "state-v1.json").read_text()))
    service, subscriber = site.serve("--date", TODAY), site.subscribe()
    subscriber.until(lambda: ("prices", "a/b/0", None) in subscriber.records)
    site.send("trades", *((name, swap(name, book=name)) for name in "abcd"))
    subscriber.until(lambda: len(subscriber.books) == 4)
    assert (service.shards(), service.stop()) == ({0}, 0)

    site.send("trades", *((name, None) for name in "abc"))
    assert site.serve(*site.config("[kafka]\nshards = 3")).shards() == {0, 1, 2}
    subscriber.until(lambda: set(subscriber.books) == {"d"})
    eventually(
        lambda: [key for _, key in site.stored("state") if "output/books/" in key] == ["output/books/d"]
    )
