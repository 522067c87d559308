import asyncio
import gc
import re
import time
from contextlib import aclosing

import pytest
from confluent_kafka import Producer

from core import InputError
from streamer import BookMessage, BrokerError, subscribe
from streamer.demo.embedded import embedded_command
from streamer.demo.process import free_port, running
from streamer.messages.times import iso_time
from streamer.messages.wire import dump_json
from tests.support.live import PATIENCE, Site, eventually
from tests.support.outputs import book, chunk, create, reject

pytestmark = pytest.mark.broker

WAITING = r"waiting for the broker .* \(to follow (\w+)\)"


@pytest.fixture(autouse=True)
def warnings_are_logged(caplog):
    """A command that an earlier test ran in this process has set the level to its own."""
    caplog.set_level("WARNING", "streamer")


def opened(site, topic, **options):
    return aclosing(subscribe(topic, bootstrap=site.bootstrap, prefix=site.prefix, **options))


async def some(updates, count):
    async with asyncio.timeout(PATIENCE):
        return [await anext(updates) for _ in range(count)]


async def state(site, topic, **options):
    async with opened(site, topic, once=True, **options) as updates:
        return [each async for each in updates]


def stamps(updates):
    return [(each.key, each.message and (each.message.epoch, each.message.seq)) for each in updates]


def books(*records):
    return [(name, book(name, *stamp) if stamp else None) for name, *stamp in records]


def test_it_starts_from_the_latest_state_and_passes_on_only_news(site):
    async def scene():
        await create(site, "books")
        site.send("books", *books(("b", 1, 1), ("a", 1, 1), ("c", 1, 1), ("a", 2, 1), ("a", 1, 2), ("c",)))
        async with opened(site, "books") as updates:
            first = await some(updates, 2)
            assert stamps(first) == [("a", (2, 1)), ("b", (1, 1))]
            assert (type(first[0].message), first[0].message.pv) == (BookMessage, {"EUR": 1.0})
            site.send("books", *books(("a", 2, 1), ("b",), ("b", 1, 2), ("c", 1, 2), ("a", 2, 2)))
            assert stamps(await some(updates, 2)) == [("b", None), ("a", (2, 2))]
            site.send("books", ("b", book("b", 2, 3, time=iso_time(int(1000 * time.time())))))
            assert stamps(await some(updates, 1)) == [("b", (2, 3))]

    asyncio.run(scene())


def test_conflation_keeps_the_last_of_what_has_arrived(site):
    async def scene():
        await create(site, "books")
        site.send("books", *books(("a", 1, 1)))
        async with opened(site, "books", conflate=True) as updates:
            await some(updates, 1)
            site.send("books", *books(("a", 1, 2), ("b", 1, 2), ("a", 1, 3)), **{"linger.ms": 1000})
            assert stamps(await some(updates, 2)) == [("b", (1, 2)), ("a", (1, 3))]

    asyncio.run(scene())


def test_chunks_are_joined_across_partitions_and_half_a_snapshot_is_not_seen(site):
    async def scene():
        await create(site, "prices", partitions=2)
        whole = [(*chunk("a/b", number, 3), number % 2) for number in range(3)]
        site.send("prices", *whole)
        async with opened(site, "prices") as updates:
            (first,) = await some(updates, 1)
            assert (first.key, first.message.chunk, first.message.chunks) == ("a/b", 0, 1)
            assert first.message.columns.id == ["1.1.0", "1.1.1", "1.1.2"]
            site.send("prices", (*chunk("a/b", 0, 2, seq=2), 0), (*chunk("a/b", 1, 2, epoch=2), 1))
            site.send("prices", (*chunk("a/b", 0, 2, epoch=2), 0), ("a/b/2", None, 0))
            assert (await some(updates, 1))[0].message.columns.id == ["2.1.0", "2.1.1"]
            site.send("prices", ("a/b/0", None, 0), ("a/b/1", None, 1))
            assert stamps(await some(updates, 1)) == [("a/b", None)]

    asyncio.run(scene())


def test_it_reads_later_releases_and_passes_over_what_is_no_message(site, caplog):
    async def scene():
        await create(site, "books", "rejects")
        later = book("a", colour="red", reasons=[{"code": "eclipse", "detail": "dark", "until": 3}])
        junk = [b"\xff", b"[]", b"{}", reject(1, epoch=9), book("x", trades="many")]
        site.send("books", *(("x", each) for each in junk), (None, book("keyless")), ("a", later))
        site.send("rejects", (None, reject(1, reason="too_purple")))
        ((first,), (second,)) = await state(site, "books"), await state(site, "rejects")
        assert (first.message.reasons[0].code, second.message.reason) == ("eclipse", "too_purple")
        site.send("books", ("a", {"v": 2}))
        with pytest.raises(BrokerError, match=r"version 2.*upgrade"):
            await state(site, "books")

    asyncio.run(scene())
    assert "passing over records" in caplog.text


def test_it_reads_no_record_of_an_aborted_transaction(apache, site):
    asyncio.run(create(site, "books"))
    producer = Producer(
        {"bootstrap.servers": site.bootstrap, "transactional.id": site.prefix, "log_level": 0}
    )
    producer.init_transactions(PATIENCE)
    for name, end in (("aborted", producer.abort_transaction), ("committed", producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(site.prefix + "books", dump_json(book(name)), name)
        producer.flush(PATIENCE)
        end(PATIENCE)

    async def first():
        async with opened(site, "books") as updates:
            return await some(updates, 1)

    assert stamps(asyncio.run(first())) == [("committed", (1, 1))]


def test_it_outlives_a_restart_and_the_loss_of_the_topics_without_repeats(caplog, tmp_path):
    port = free_port()
    site = Site(f"127.0.0.1:{port}", tmp_path)

    async def outage(*subscriptions):
        """Each asks for its next update while the broker is away, and finds that out."""
        waiting = [asyncio.ensure_future(some(each, 1)) for each in subscriptions]
        await asyncio.to_thread(eventually, lambda: len(set(re.findall(WAITING, caplog.text))) == 2)
        caplog.clear()
        return waiting

    async def scene():
        async with opened(site, "books") as updates, opened(site, "rejects") as rejects:
            with running(embedded_command, port) as broker:
                await create(site, "books", "rejects")
                site.send("books", *books(("a", 1, 1), ("b", 1, 1)))
                site.send("rejects", (None, reject(1)), (None, reject(2)))
                assert len(await some(updates, 2) + await some(rejects, 2)) == 4
                broker.stop()
                next_book, next_reject = await outage(updates, rejects)
                broker.start()
                site.send("books", *books(("b", 2, 1)))
                site.send("rejects", (None, reject(2, epoch=2)), (None, reject(3, epoch=2)))
                assert stamps(await next_book) == [("b", (2, 1))]
                assert (await next_reject)[0].message.offset == 3
            next_book, next_reject = await outage(updates, rejects)
            with running(embedded_command, port):
                await create(site, "books", "rejects")
                site.send("rejects", (None, reject(1, epoch=3)))
                assert stamps(await next_book + await some(updates, 1)) == [("a", None), ("b", None)]
                assert stamps(await next_reject) == [("", (3, 1))]

    asyncio.run(scene())


@pytest.mark.parametrize("turns", [0, 3, 6])
def test_a_program_that_breaks_out_of_its_loop_ends_quietly(site, caplog, turns):
    async def scene():
        await create(site, "books")
        site.send("books", *books(("a", 1, 1)))
        async for _ in subscribe("books", bootstrap=site.bootstrap, prefix=site.prefix):
            break
        for _ in range(turns):  # so that the end finds the subscription at another stage of closing
            await asyncio.sleep(0)

    gc.collect()
    caplog.clear()
    asyncio.run(scene())
    gc.collect()
    assert [each.getMessage() for each in caplog.records if each.name == "asyncio"] == []


def test_it_says_what_is_missing_and_creates_nothing(site):
    with pytest.raises(InputError, match="Did you mean books"):
        subscribe("book")
    with pytest.raises(BrokerError, match=r"books does not exist; start `tickcurve serve`"):
        asyncio.run(state(site, "books", timeout=0.01))
    asyncio.run(create(site, "hedges"))
    with pytest.raises(BrokerError, match=r"books does not exist; .* its config"):
        asyncio.run(state(site, "books", timeout=0.01))
    assert site.prefix + "books" not in site.admin().list_topics(timeout=PATIENCE).topics
    absent = Site(f"127.0.0.1:{free_port()}", site.folder)
    with pytest.raises(BrokerError, match=f"cannot subscribe to books at the broker {absent.bootstrap}"):
        asyncio.run(state(absent, "books", timeout=0.01))
