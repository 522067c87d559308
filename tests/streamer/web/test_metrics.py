import time

from prometheus_client import generate_latest

from streamer.web.metrics import ServiceMetrics
from streamer.web.monitor import Monitor
from tests.support.desk import MORNING, Desk
from tests.support.live import samples
from tests.support.markets import ESTER, SIX, quotes, swap
from tests.support.reference import ROOT

ODD_NAME = 'a "b" \\ {c}'


def scraped():
    monitor = Monitor()
    monitor.registry.register(ServiceMetrics(monitor, max_books=2))
    desk = (
        Desk(stats=monitor.stats)
        .tick(quotes(ESTER, SIX))
        .book(*(swap(name, book=name) for name in (ODD_NAME, "b", "c")))
    )
    desk.cycle()
    desk.tick({"IR_SWAP/RATE/EUR/2D/6M/25Y": 0.9})
    desk.tick({"IR_SWAP/RATE/EUR/2D/6M/25Y": 0.9, "FX/RATE/EUR/USD": 1.1, "MM/RATE/EUR/2D/6M": 2.0}).cycle(5)
    monitor.catching_up(lambda: {("tickcurve.quotes", 0): 12})
    monitor.serving(desk.engine, "one", 3, frozenset({0, 2}), 1)
    monitor.published(desk.engine, [], MORNING)
    monitor.timed(0.004, int(1000 * time.time()) - 30_000)
    return desk, samples(generate_latest(monitor.registry).decode())


def test_metrics_tell_what_the_engine_did():
    _, metrics = scraped()
    assert [metrics["ticks_total", each] for each in ("applied", "passed_over", "rejected")] == [48, 1, 1]
    assert [metrics["shard_owned", each] for each in "012"] == [1, 0, 1]
    assert (metrics["ticks_total", "held"], metrics["held_ticks",]) == (1, 0)
    assert metrics["rejects_total", "implausible_value"] == 1
    assert (metrics["node_runs_total", "curve"], metrics["node_failures_total", "curve"]) == (3, 1)
    assert metrics["node_seconds_total", "curve"] > 0
    assert (metrics["node_failed", SIX], metrics["node_failed", ESTER]) == (1, 0)
    assert metrics["last_success_timestamp_seconds", SIX] == MORNING / 1000
    assert metrics["fit_error", ESTER] < 1e-12
    assert metrics["consumer_lag", "0", "tickcurve.quotes"] == 12
    assert [metrics["tick_to_publish_seconds_bucket", each] for each in ("10.0", "60.0")] == [0, 1]


def test_book_series_are_capped_and_their_names_stay_text():
    desk, metrics = scraped()
    assert {key[1]: value for key, value in metrics.items() if key[0] == "book_pv"} == {
        ODD_NAME: desk.pv("c"),
        "b": desk.pv("c"),
    }
    assert (metrics["books_omitted",], metrics["books", "degraded"], metrics["book_ok", "b"]) == (1, 3, 0)


def test_every_metric_is_in_the_docs():
    page = (ROOT / "docs" / "operations.md").read_text()
    names = {
        name for name, *_ in scraped()[1] if not name.endswith(("_bucket", "_count", "_sum", "_created"))
    }
    assert {name for name in names if f"`{name}`" not in page} == set()
