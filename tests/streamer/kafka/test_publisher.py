import asyncio
import json
import os
import signal
import time
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from confluent_kafka.admin import ConfigResource

from core import InputError, Swap
from streamer import BrokerError, Publisher
from streamer.config import Config
from streamer.demo.embedded import embedded_command
from streamer.demo.process import free_port, running
from streamer.engine.engine import Engine
from streamer.kafka import cluster
from streamer.messages.records import InputRecord
from tests.support.live import PATIENCE, Site
from tests.support.markets import SIX, swap

pytestmark = pytest.mark.broker

TEN, FIVE = "IR_SWAP/RATE/EUR/2D/6M/10Y", "IR_SWAP/RATE/EUR/2D/6M/5Y"
DAY = date(2026, 6, 15)


def opened(site, **options):
    return Publisher(bootstrap=site.bootstrap, prefix=site.prefix, **options)


def written(site, topic, count):
    """The keys and values, as another client reads them."""
    consumer = Consumer({"bootstrap.servers": site.bootstrap, "group.id": site.prefix, "log_level": 0})
    consumer.assign([TopicPartition(site.prefix + topic, 0, OFFSET_BEGINNING)])
    records = [(each.key(), each.value()) for each in consumer.consume(count, PATIENCE)]
    consumer.close()
    return records


def policies(site):
    admin = site.admin()
    names = [each for each in admin.list_topics(timeout=PATIENCE).topics if each.startswith(site.prefix)]
    described = admin.describe_configs([ConfigResource("topic", each) for each in names]) if names else {}
    return {
        topic.name.removeprefix(site.prefix): each.result()["cleanup.policy"].value
        for topic, each in described.items()
    }


def test_each_kind_of_input_goes_under_its_key_and_the_engine_accepts_it(site):
    async def scene():
        async with opened(site) as publisher:
            await publisher.send_tick(TEN, np.float32(0.03125), time=datetime(2026, 6, 15, 12, tzinfo=UTC))
            await publisher.send_move({TEN: (0.03, Decimal("0.032")), FIVE: None})
            await publisher.withdraw_quotes(TEN)
            terms = {"index": SIX, "side": "pay", "notional": np.float64(1e7), "rate": 0.025, "end": "10Y"}
            typed = Swap(id="Zürich", book="rates", trade_date=DAY, **terms)
            await publisher.send_trades(typed, swap("S2", end=date(2031, 6, 17), trader="A"))
            await publisher.cancel_trades("S2")
            await publisher.send_fixing(SIX, DAY, 0.0)
            await publisher.remove_fixing(SIX, DAY)
            await publisher.set_date(DAY)
            await publisher.set_date(None)
            await publisher.send_credit_event("ACME", DAY, recovery=0.0, indices=["MAIN"])
            await publisher.remove_credit_event("ACME")

    asyncio.run(scene())
    sent = {
        topic: written(site, topic, count) for topic, count in (("quotes", 3), ("trades", 3), ("events", 6))
    }
    assert [json.loads(value) for _, value in sent["quotes"]] == [
        {"key": TEN, "value": 0.03125, "time": 1_781_524_800_000},
        [{"key": TEN, "bid": 0.03, "ask": 0.032}, {"key": FIVE, "value": None}],
        [{"key": TEN, "value": None}],
    ]
    events = ("fixing/EUR-EURIBOR-6M/2026-06-15", "date", "credit_event/ACME")
    assert [(key.decode(), value is None) for key, value in sent["trades"] + sent["events"]] == [
        ("Zürich", False),
        *((key, removed) for key in ("S2", *events) for removed in (False, True)),
    ]
    assert json.loads(sent["events"][4][1])["recovery"] == 0
    engine = Engine(Config(), live=False)
    for topic, records in sent.items():
        for offset, (key, value) in enumerate(records):
            engine.intake.accept(InputRecord(topic, key, value, 0, offset), 0)
    assert engine.intake.rejects.take(0) == []
    assert policies(site) == {"quotes": "delete", "trades": "compact", "events": "compact"}


def test_a_wrong_call_says_why_and_sends_nothing(site):
    async def scene():
        async with opened(site) as publisher:
            for call, why in [
                (publisher.send_move({FIVE: 0.02, TEN: float("nan")}), "is nan; give a finite number"),
                (publisher.send_tick(TEN, None), "call withdraw_quotes"),
                (publisher.send_tick(TEN, "0.02"), "give a finite number"),
                (publisher.send_tick(TEN, (0.03, 0.02)), "above its ask"),
                (publisher.send_tick(TEN, 0.02, time=datetime(2026, 6, 15)), "with a time zone"),
                (publisher.send_trades(swap(), swap("S2", spred=0.01)), r"trade 'S2'.*spread"),
                (publisher.send_trades(swap(rate=float("inf"))), "not a finite number"),
                (publisher.send_trades([swap()]), "is no trade"),
                (publisher.send_trades(swap(note="x" * 70_000)), "shorten it"),
                (publisher.cancel_trades("S1", ""), "names nothing"),
                (publisher.send_fixing(SIX, DAY, float("nan")), "not a finite number"),
                (publisher.send_credit_event("ACME", DAY, recovery=40), "recovery"),
            ]:
                with pytest.raises(InputError, match=why):
                    await call
        with pytest.raises(RuntimeError, match="async with"):
            await publisher.set_date(DAY)

    asyncio.run(scene())
    assert policies(site) == {}


def test_calls_at_once_arrive_in_their_order(site):
    async def scene():
        async with opened(site) as publisher:
            await asyncio.gather(*(publisher.send_tick(TEN, number) for number in range(20)))

    asyncio.run(scene())
    assert [json.loads(value)["value"] for _, value in written(site, "quotes", 20)] == list(range(20))


def test_it_keeps_its_deadline_and_goes_on_with_a_broker_that_has_lost_its_topics(tmp_path, monkeypatch):
    port = free_port()
    site = Site(f"127.0.0.1:{port}", tmp_path)

    async def scene():
        with pytest.raises(BrokerError, match=f"cannot connect at the broker {site.bootstrap}"):
            await opened(site, timeout=0.2).__aenter__()
        with running(embedded_command, port):
            publisher = await opened(site).__aenter__()
            await publisher.send_trades(swap("S1"))
        with running(embedded_command, port) as broker:
            with monkeypatch.context() as patch:
                patch.setattr(cluster, "DEADLINE_SECONDS", 1)  # for which the old connection is tried
                await publisher.send_trades(swap("S2"))
            await publisher.__aexit__()
            assert (policies(site), written(site, "trades", 1)[0][0]) == ({"trades": "compact"}, b"S2")
            async with opened(site, timeout=1) as hasty:
                broker.process.send_signal(signal.SIGSTOP)
                # Until the process has stopped, some of its threads still answer.
                await asyncio.to_thread(os.waitpid, broker.process.pid, os.WUNTRACED)
                began = time.monotonic()
                with pytest.raises(BrokerError, match=r"trades .* no answer came in 1 s"):
                    await hasty.cancel_trades("S2")
                assert time.monotonic() - began < 8  # less than any deadline of the layers below
                broker.process.send_signal(signal.SIGCONT)

    asyncio.run(scene())
