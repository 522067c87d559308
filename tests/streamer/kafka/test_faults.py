"""Three instances under load and seeded faults, on their own Apache Kafka. ``--faults`` sets how many."""

import os
import random
import signal
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from streamer.demo.apache import apache_command
from streamer.demo.process import running
from tests.support.commands import json_lines, messages, run
from tests.support.live import Site, eventually
from tests.support.markets import TODAY, swap
from tests.support.traffic import BASE, Traffic

pytestmark = [pytest.mark.broker, pytest.mark.timeout(1200)]

SESSION = 3  # seconds; half the default, for more takeovers in the time
FAULTS = ("kill", "freeze", "kill_worker", "restart_broker", "leave", "stall")


@pytest.fixture(scope="module")
def broker(apache):
    def command(port, folder):
        arguments = apache_command(port, folder)
        with Path(arguments[-1]).open("a") as properties:
            properties.write("group.min.session.timeout.ms=1000\nbroker.session.timeout.ms=3000\n")
            properties.write("broker.heartbeat.interval.ms=500\nlog.cleaner.backoff.ms=200\n")
        return arguments

    with running(command) as started:
        yield started


class Fleet:
    def __init__(self, site, broker, options, draw):
        self.site, self.broker, self.options, self.draw = site, broker, options, draw
        self.instances = [site.serve(*options, wait=False) for _ in range(3)]

    def kill(self, how=signal.SIGKILL):
        """It comes back before its session lapses, or after."""
        assert self.instances.pop(self.draw.randrange(3)).stop(how) == (0 if how == signal.SIGTERM else -how)
        time.sleep(self.draw.choice([0, SESSION + 1]))
        self.instances.append(self.site.serve(*self.options, wait=False))

    def leave(self):
        self.settle()
        self.kill(signal.SIGTERM)

    def freeze(self, seconds=SESSION + 2):
        frozen = self.draw.choice(self.instances).process
        frozen.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        frozen.send_signal(signal.SIGCONT)

    def stall(self):
        self.freeze(self.draw.uniform(SESSION - 1, SESSION + 0.5))

    def kill_worker(self):
        def workers():
            pids = [each.process.pid for each in self.instances]
            return [
                each for pid in pids for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
            ]

        with suppress(ProcessLookupError):
            os.kill(int(eventually(workers)[0]), signal.SIGKILL)

    def restart_broker(self):
        self.broker.process.send_signal(self.draw.choice([signal.SIGKILL, signal.SIGTERM]))
        self.broker.stop()
        self.broker.start()

    def settle(self):
        eventually(lambda: all(each.ready() and len(each.shards()) == 2 for each in self.instances))


def compact_often(site, *topics):
    settings = {"segment.ms": "1000", "min.cleanable.dirty.ratio": "0.01"}
    entries = [ConfigEntry(*each, incremental_operation=AlterConfigOpType.SET) for each in settings.items()]
    admin = site.admin()
    resources = [ConfigResource("topic", site.prefix + each, incremental_configs=entries) for each in topics]
    for altered in admin.incremental_alter_configs(resources).values():
        altered.result()


def test_it_returns_to_the_same_state_once_kafka_has_compacted_trades_and_deleted_quotes(broker, tmp_path):
    with Site(broker.address, tmp_path) as site:
        first, subscriber = site.serve("--date", TODAY), site.subscribe()
        compact_often(site, "trades", "state")
        site.send("quotes", (None, [{"key": key, "value": each} for key, each in BASE.items()]))
        site.send("trades", ("S1", swap()), ("S1", swap(notional=-1)))
        subscriber.until(lambda: subscriber.rejects and subscriber.books["rates"]["pv"])
        site.saved(first)
        first.stop(signal.SIGKILL)
        admin, before = site.admin(), subscriber.books["rates"]
        for deleted in admin.delete_records([TopicPartition(site.prefix + "quotes", 0, 1)]).values():
            deleted.result()

        def compacted():
            site.send("trades", ("other", None))  # only a segment that is closed is compacted
            return [record.key() for record in site.records("trades")].count(b"S1") == 1

        eventually(compacted)
        site.serve("--date", TODAY)
        subscriber.until(lambda: subscriber.books["rates"]["epoch"] > before["epoch"])
        after = subscriber.books["rates"]
        assert (after["pv"], after["status"]) == (pytest.approx(before["pv"], abs=1e-4), "degraded")
        assert [each["code"] for each in after["reasons"]] == ["refused_trade"]


def stamp(message):
    return message["epoch"], message["seq"]


@pytest.mark.parametrize("delivery", ["at_least_once", "transactional"])
def test_after_faults_every_book_equals_a_cold_price(broker, delivery, tmp_path, request):
    seed, count = (request.config.getoption(name) for name in ("--fault-seed", "--faults"))
    draw = random.Random(f"{seed} {delivery}")
    faults = [FAULTS[number % len(FAULTS)] for number in range(count)]
    draw.shuffle(faults)
    with Site(broker.address, tmp_path) as site:
        config = site.config(
            f'[kafka]\ndelivery = "{delivery}"\nsession_timeout_seconds = {SESSION}\n'
            '[output]\nprices_chunk = 2\n[slow_lane]\ndefault_models = ["hull-white"]\npause_seconds = 1'
        )
        fleet = Fleet(site, broker, ("--date", TODAY, *config), draw)
        fleet.settle()
        compact_often(site, "state")
        traffic = Traffic(site, seed)
        traffic.start()
        for fault in faults:
            if draw.random() < 0.7:  # the others strike while it is still recovering
                fleet.settle()
            time.sleep(draw.uniform(0.2, 1.5))
            getattr(fleet, fault)()
        traffic.finish()
        fleet.settle()

        subscriber = site.subscribe(ordered=False)
        ends = {site.prefix + topic: {"0": sent} for topic, sent in traffic.counts.items()}
        priced = {each["book"] for each in traffic.trades.values()}
        books = priced.union(*traffic.refused.values())
        settled = max(entry.get("epoch") or 0 for each in fleet.instances for entry in each.logged())

        def is_final():
            last = [
                each
                for topic in ("books", "hedges", "prices", "parameters")
                for each in getattr(subscriber, topic).values()
            ]
            listed = {each["book"] for each in subscriber.prices.values()}
            whole = set(subscriber.books) == set(subscriber.hedges) and listed == priced
            current = all(ends.items() <= each["inputs"].items() for each in last if "as_of" not in each)
            return (
                whole and current and set(subscriber.books) == books and max(map(stamp, last))[0] >= settled
            )

        subscriber.until(is_final)
        assert [each.stop() for each in fleet.instances] == [0, 0, 0]
    assert [log.read_text() for log in tmp_path.glob("*.err") if '"level": "error"' in log.read_text()] == []
    assert_equals_cold_price(subscriber, traffic, tmp_path)
    assert_last_is_greatest(subscriber.records)
    refused = Counter(each["offset"] for each in subscriber.rejects)
    assert sorted(refused) == traffic.bad
    if delivery == "transactional":
        assert set(refused.values()) == {1}
        assert_whole_cycles_once_and_in_order(subscriber.records)


def assert_equals_cold_price(subscriber, traffic, folder):
    market = json_lines(
        folder / "quotes.jsonl", ({"key": key, "value": each} for key, each in traffic.quotes.items())
    )
    trades = json_lines(folder / "trades.jsonl", traffic.trades.values())
    cold = run(
        "price", "--quotes", market, "--trades", trades, "--date", TODAY, "--only", "book,hedge", "--json"
    )
    refused = Counter(book for books in traffic.refused.values() for book in books)
    assert {name: each["refused"] for name, each in subscriber.books.items() if each["refused"]} == refused
    for book, hedge in zip(messages(cold, "book"), messages(cold, "hedge"), strict=True):
        live = subscriber.books[book["book"]]
        assert (live["status"], live["trades"]) == (
            "degraded" if book["book"] in refused else "ok",
            book["trades"],
        )
        assert {each["code"] for each in live["reasons"]} <= {"refused_trade"}
        assert live["pv"] == pytest.approx(book["pv"], abs=0.005)
        assert live["pnl"]["EUR"]["total"] == pytest.approx(book["pv"]["EUR"], abs=0.005)  # all are new today
        assert subscriber.hedges[book["book"]]["ladder"]["EUR"] == pytest.approx(
            hedge["ladder"]["EUR"], abs=0.005
        )
    priced = [
        (name, chunk["book"]) for chunk in subscriber.prices.values() for name in chunk["columns"]["id"]
    ]
    assert sorted(priced) == sorted((name, each["book"]) for name, each in traffic.trades.items())


def assert_last_is_greatest(records):
    stamps, live = defaultdict(list), {}
    for topic, key, message in records:
        live[topic, key] = bool(message and key)
        stamps[topic, key] += [stamp(message)] if message else []
    assert [place for place, each in stamps.items() if live[place] and each[-1] != max(each)] == []


def assert_whole_cycles_once_and_in_order(records):
    cycles, last = defaultdict(lambda: defaultdict(list)), {}
    for topic, key, message in records:
        if message and key:
            assert stamp(message) > last.get((topic, key), (0, 0))
            last[topic, key] = stamp(message)
            cycles[stamp(message)][topic].append(message)
    for cycle in cycles.values():
        assert [each["book"] for each in cycle["books"]] == [each["book"] for each in cycle["hedges"]]
        chunks = Counter((each["book"], each["chunks"]) for each in cycle["prices"])
        assert all(count == wanted for (_, wanted), count in chunks.items())
