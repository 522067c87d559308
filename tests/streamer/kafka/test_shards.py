"""Several instances on one set of topics."""

import signal

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions

from streamer.kafka.shards import shard_of
from tests.support.live import eventually
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.options import vols

pytestmark = pytest.mark.broker

MOVE = [{"key": key, "value": value} for key, value in quotes(ESTER, SIX, THREE).items()]
BOOKS = [f"book-{number}" for number in range(12)]


def booked(site, **terms):
    site.send("quotes", (None, MOVE))
    site.send("trades", *((name, swap(name, book=name, **terms)) for name in BOOKS))


def shared_out(*services, count):
    return eventually(lambda: all(len(each.shards()) == count for each in services))


def epochs(subscriber):
    return {name: each["epoch"] for name, each in subscriber.books.items()}


def test_instances_share_the_books_and_the_leads_fit_and_take_over_from_one_that_stops(apache, site):
    model = '[slow_lane]\ndefault_models = ["hull-white"]\n'
    options = ("--date", TODAY, *site.config(f'{model}[curves.{THREE}]\nconvexity_model = "EUR-hull-white"'))
    first, subscriber = site.serve(*options), site.subscribe()
    booked(site, index=THREE, end="2028-06-17")
    second = site.serve(*options)
    shared_out(first, second, count=3)
    site.send("quotes", (None, [{"key": key, "value": vol} for key, vol in vols().items()]))
    subscriber.until(lambda: [each["status"] for each in subscriber.books.values()] == ["ok"] * 12)
    for service in (first, second):
        own = {key[1] for key in service.metrics() if key[0] == "book_pv"}
        assert own == {name for name in BOOKS if shard_of(name, 6) in service.shards()}
        assert len({epochs(subscriber)[name] for name in own}) == 1
    assert [each.metrics()["node_runs_total", "model"] > 0 for each in (first, second)] == [True, False]
    pv = subscriber.books[BOOKS[0]]["pv"]["EUR"]
    subscriber.until(
        lambda: all(each["pv"]["EUR"] == pytest.approx(pv, abs=0.2) for each in subscriber.books.values())
    )

    latest = max(epochs(subscriber).values())
    assert first.stop() == 0
    site.send("trades", (BOOKS[0], None), ("bad", 1))
    subscriber.until(lambda: min(epochs(subscriber).values()) > latest and len(subscriber.books) == 11)
    subscriber.until(lambda: subscriber.rejects and subscriber.parameters["EUR-hull-white"]["epoch"] > latest)
    assert {each["status"] for each in subscriber.history if each["epoch"] > latest} == {"ok"}


def test_a_spare_is_ready_publishes_nothing_and_takes_over_with_the_rejects_that_were_missed(site, apache):
    options = ("--date", TODAY, *site.config("[kafka]\nshards = 1"))
    first, subscriber = site.serve(*options), site.subscribe()
    booked(site)
    spare = site.serve(*options)
    site.send("trades", ("early", 1))
    subscriber.until(lambda: len(subscriber.books) == 12 and subscriber.rejects)
    site.saved(first)
    assert (spare.shards(), spare.metrics()["published_total", "books"], spare.metrics()["trades",]) == (
        set(),
        0,
        0,
    )
    first.stop(signal.SIGKILL)
    site.send("trades", ("late", 1))
    subscriber.until(lambda: len(subscriber.rejects) == 2)
    assert [each["offset"] for each in subscriber.rejects] == [12, 13]
    eventually(lambda: spare.metrics()["trades",] == 12)


def test_what_a_deposed_owner_wrote_late_does_not_stay_the_last(site):
    site.serve("--date", TODAY, *site.config("[output]\nheartbeat_seconds = 1e6"))
    subscriber = site.subscribe(ordered=False)
    booked(site)
    subscriber.until(lambda: len(subscriber.prices) == 12)
    late = subscriber.books[BOOKS[0]] | {"epoch": 1}
    site.send("books", (BOOKS[0], late), ("gone", late))
    site.send("prices", (f"{BOOKS[1]}/0", None))
    subscriber.until(lambda: len(subscriber.prices) == 11 and len(subscriber.books) == 13)
    for key in (f"books/{BOOKS[0]}", "books/gone", f"prices/{BOOKS[1]}/0"):
        site.send("state", (f"output/{key}", {"v": 1, "epoch": 1}))
    subscriber.until(
        lambda: len(subscriber.prices) == len(subscriber.books) == 12 and epochs(subscriber)[BOOKS[0]] > 1
    )


def test_two_instances_with_one_name_say_so_and_share_the_shards(site, apache):
    twins = [site.serve("--instance", "twin") for _ in range(2)]
    shared_out(*twins, count=3)
    assert "give each its own --instance" in twins[0].log.read_text()


def test_a_transactional_zombie_is_fenced_and_offsets_commit_with_the_outputs(site, apache):
    options = ("--date", TODAY, *site.config('[kafka]\ndelivery = "transactional"\nshards = 1'))
    zombie, subscriber = site.serve(*options), site.subscribe()
    booked(site)
    site.serve(*options)
    site.saved(zombie)
    admin = site.admin()
    (committed,) = admin.list_consumer_group_offsets(
        [ConsumerGroupTopicPartitions(f"{site.prefix}pricers")]
    ).values()
    offsets = {
        each.topic.removeprefix(site.prefix): each.offset for each in committed.result().topic_partitions
    }
    assert offsets == {"quotes": 1, "trades": 12, "events": 0}

    epoch = zombie.logged()[-1]["epoch"]
    zombie.process.send_signal(signal.SIGSTOP)
    site.send("quotes", (None, MOVE[0] | {"value": 0.02}))
    subscriber.until(lambda: len(subscriber.books) == 12 and min(epochs(subscriber).values()) > epoch)
    zombie.process.send_signal(signal.SIGCONT)
    eventually(lambda: zombie.logged()[-1].get("shards") == [])
    seen = len(subscriber.history)
    subscriber.until(lambda: len(subscriber.history) > seen + 48)  # it checks each key's order
