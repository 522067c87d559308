import asyncio
from datetime import date

import pytest

from streamer.cli.running import configured
from streamer.demo import feed as feed_module
from streamer.demo.embedded import embedded_command
from streamer.demo.market import SimulatedMarket
from streamer.demo.process import free_port, running
from tests.support.commands import run
from tests.support.live import Site, eventually
from tests.support.reference import ROOT

CONFIG = ("--config", ROOT / "deploy" / "demo.toml")
BOOKS = 8


@pytest.fixture
def site(bootstrap, tmp_path):
    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        yield site


def said(process, message):
    return sum(each["message"] == message for each in process.logged())


def wait_for_moving_books(service):
    eventually(lambda: service.metrics().get(("books", "ok")) == BOOKS)
    key = ("book_pv", "eur-swaps", "EUR")
    first = eventually(lambda: service.metrics().get(key))
    eventually(lambda: service.metrics().get(key, first) != first)


def test_the_feed_waits_for_its_broker_and_refills_one_that_comes_back_empty(tmp_path):
    port = free_port()
    with Site(f"127.0.0.1:{port}", tmp_path) as site:
        feed = site.start("feed", *site.options, *CONFIG)
        eventually(lambda: said(feed, "waiting for the broker"))
        with running(embedded_command, port):
            eventually(lambda: said(feed, "streaming a simulated market"))
        with running(embedded_command, port):
            eventually(lambda: said(feed, "streaming a simulated market") == 2)
            wait_for_moving_books(site.serve(*CONFIG))
        assert feed.stop() == 0
        assert [each for each in feed.logged() if each["level"] == "error"] == []


@pytest.mark.broker
def test_the_feed_stops_in_time_and_withdraws_the_futures_of_an_earlier_run(site, monkeypatch):
    cluster, config = configured(site.bootstrap, site.prefix, str(CONFIG[1]))
    today = feed_module.clock_date(config)
    earlier = date.fromordinal(today.toordinal() - 14 * 7)
    assert SimulatedMarket(earlier, 1).roll(today), "a future has expired since"
    service = site.serve(*CONFIG)
    monkeypatch.setattr(feed_module, "clock_date", lambda _: earlier)
    asyncio.run(feed_module.Feed(cluster, config, 1).load())
    quotes = eventually(lambda: service.metrics().get(("quotes",)))

    feed = site.start("feed", *site.options, *CONFIG, "--seconds", 5, "--rate", 2)
    assert feed.process.wait(60) == 0
    midnight = 86_400 * (today - date(1970, 1, 1)).days
    eventually(lambda: service.metrics().get(("valuation_date_timestamp_seconds",)) == midnight)
    eventually(lambda: service.metrics().get(("books", "ok")) == BOOKS)
    assert service.metrics()["quotes",] == quotes


def test_the_feed_says_when_its_time_passed_with_no_broker(tmp_path):
    with Site(f"127.0.0.1:{free_port()}", tmp_path) as site:
        feed = site.start("feed", *site.options, "--seconds", 0.3)
        assert feed.process.wait(60) == 3
        assert f"error: the broker at {site.bootstrap} did not take the books" in feed.log.read_text()


def test_a_rate_of_zero_is_a_wrong_call():
    assert run("feed", "--rate", 0).exit_code == 2
