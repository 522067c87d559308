"""Prometheus metrics. They are read from the engine when scraped, so they cost a tick nothing."""

from collections import Counter
from collections.abc import Iterator, Mapping
from heapq import nsmallest
from typing import Any, get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from streamer.engine.engine import Engine
from streamer.engine.graph.node import SlowNode
from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.messages.records import INPUT_TOPICS
from streamer.messages.refusal import RejectReason
from streamer.messages.status import Status, status_of
from streamer.web.monitor import Monitor

_DAY_SECONDS = 86_400


class ServiceMetrics(Collector):
    def __init__(self, monitor: Monitor, max_books: int) -> None:
        self._monitor = monitor
        self._max_books = max_books

    def collect(self) -> Iterator[Metric]:
        monitor, stats = self._monitor, self._monitor.stats
        kinds = {"curve", "surface", "hazard", "model", "books", *stats.node_runs}
        yield _gauge("ready", "1 once the service has caught up.", "", {(): monitor.engine is not None})
        yield _gauge("consumer_lag", "Unread input records.", "topic partition", monitor.lag())
        yield _counter(
            "broker_errors", "Failures that led to a new connection.", "", {(): monitor.broker_errors}
        )
        losses = {cause: monitor.worker_losses[cause] for cause in ("died", "deadline")}
        yield _counter("worker_losses", "Workers of the slow lane that were replaced.", "cause", losses)
        yield _counter("takeovers", "Times that it began to publish for shards.", "", {(): monitor.takeovers})
        unpublished = {(): stats.unpublished_rejects}
        yield _counter("rejects_unpublished", "Refusals past the rate limit.", "", unpublished)
        yield _counter("ticks", "Ticks by outcome.", "outcome", stats.ticks)
        for name, meaning, label, counts, known in (
            ("records", "Input records read.", "topic", stats.records, INPUT_TOPICS),
            ("published", "Output records written.", "topic", monitor.outputs, OUTPUT_TOPICS),
            ("rejects", "Refused input.", "reason", stats.rejects, get_args(RejectReason)),
            ("node_runs", "Computations of nodes.", "kind", stats.node_runs, kinds),
            ("node_failures", "Computations that failed.", "kind", stats.node_failures, kinds),
            ("node_seconds", "Time spent computing.", "kind", stats.node_seconds, kinds),
        ):
            yield _counter(name, meaning, label, {each: counts.get(each, 0) for each in known})
        if monitor.engine is not None:
            yield from self._role(monitor.engine)
            yield from self._market(monitor.engine)
            if monitor.owned or not monitor.engine.ledger.reports:
                yield from self._books(monitor.engine)

    def _role(self, engine: Engine) -> Iterator[Metric]:
        monitor = self._monitor
        owned = {shard: shard in monitor.owned for shard in range(monitor.shards)}
        written = {(): monitor.checkpointed / 1000} if monitor.checkpointed else {}
        yield _gauge("shards", "How many shards there are.", "", {(): monitor.shards})
        yield _gauge("shard_owned", "1 if this instance publishes that shard's books.", "shard", owned)
        yield _gauge("lead", "1 if it publishes parameters and rejects.", "", {(): engine.lead})
        yield _gauge("checkpoint_timestamp_seconds", "When the checkpoint was last current.", "", written)

    def _market(self, engine: Engine) -> Iterator[Metric]:
        states = [
            each
            for each in engine.graph.states.values()
            if engine.lead or not isinstance(each.node, SlowNode)
        ]
        errors = {
            each.name: each.fit.max_error
            for state in states
            for each in state.node.publish(state.result)
            if each.fit.max_error is not None
        }
        succeeded = {state.node.name: state.succeeded_at / 1000 for state in states if state.succeeded_at}
        failed = {state.node.name: state.failure is not None for state in states}
        today = {(): engine.market.today * _DAY_SECONDS}
        yield _gauge("fit_error", "The largest miss of a used quote.", "name", errors)
        yield _gauge("last_success_timestamp_seconds", "When a node last had a result.", "node", succeeded)
        yield _gauge("node_failed", "1 while a node's last computation has failed.", "node", failed)
        taken = {state.node.name: state.origin.time / 1000 for state in states if state.origin}
        yield _gauge("slow_input_timestamp_seconds", "When a slow result's market was taken.", "node", taken)
        current = {name: engine.slow.is_current(name) for name in taken}
        yield _gauge("slow_current", "1 while that market has not moved since.", "node", current)
        parameters = {
            (state.node.name, name): value
            for state in states
            if state.node.kind == "model" and state.result
            for name, value in state.result.parameters.items()
        }
        yield _gauge("model_parameter", "A fitted model's parameters.", "model parameter", parameters)
        yield _gauge("quotes", "Live quotes.", "", {(): len(engine.market.quotes.values)})
        yield _gauge("held_ticks", "Ticks that await confirming.", "", {(): len(engine.market.quotes.held)})
        yield _gauge("valuation_date_timestamp_seconds", "The valuation date, at midnight UTC.", "", today)

    def _books(self, engine: Engine) -> Iterator[Metric]:
        reports = engine.ledger.reports
        statuses = Counter(status_of(each.reasons, each.unpriced) for each in reports.values())
        listed = {name: reports[name] for name in nsmallest(self._max_books, reports)}
        pv = {(name, currency): value for name, each in listed.items() for currency, value in each.pv.items()}
        dv01 = {(name, currency): listed[name].dv01[currency] for name, currency in pv}
        unpriced = sum(each.unpriced for each in reports.values())
        yield _gauge(
            "books", "Books by status.", "status", {each: statuses[each] for each in get_args(Status)}
        )
        lagging = sum(
            {reason.code for reason in each.reasons} == {"lagging_model"} for each in reports.values()
        )
        yield _gauge(
            "books_lagging", "Degraded books that only wait for a model's valuation.", "", {(): lagging}
        )
        yield _gauge("trades", "Live trades.", "", {(): len(engine.ledger)})
        yield _gauge("unpriced_trades", "Trades with no price.", "", {(): unpriced})
        refusing = sum(each.refused > 0 for each in reports.values())
        yield _gauge("books_with_refused_trades", "Books that a refused trade marks.", "", {(): refusing})
        yield _gauge("book_pv", "The value of a book's priced trades.", "book currency", pv)
        yield _gauge("book_dv01", "A book's change for a parallel basis point.", "book currency", dv01)
        basis01 = {(name, currency): listed[name].basis01[currency] for name, currency in pv}
        yield _gauge(
            "book_basis01", "A book's change for a basis point of basis spreads.", "book currency", basis01
        )
        vega = {
            (name, surface): value for name, each in listed.items() for surface, value in each.vega.items()
        }
        yield _gauge("book_vega", "The sum of a book's buckets on a surface.", "book surface", vega)
        cs01 = {
            (name, currency): value for name, each in listed.items() for currency, value in each.cs01.items()
        }
        yield _gauge(
            "book_cs01", "A book's change for a basis point of credit spreads.", "book currency", cs01
        )
        ok = {name: not each.reasons for name, each in listed.items()}
        yield _gauge("book_ok", "1 if a book's status is ok.", "book", ok)
        yield _gauge("books_omitted", "Books past metrics.max_books.", "", {(): len(reports) - len(listed)})


def _gauge(name: str, meaning: str, labels: str, values: Mapping[Any, float]) -> Metric:
    return _filled(GaugeMetricFamily(f"tickcurve_{name}", meaning, labels=labels.split()), values)


def _counter(name: str, meaning: str, labels: str, values: Mapping[Any, float]) -> Metric:
    return _filled(CounterMetricFamily(f"tickcurve_{name}", meaning, labels=labels.split()), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[Any, float]) -> Metric:
    for key, value in values.items():
        family.add_metric([str(each) for each in (key if isinstance(key, tuple) else (key,))], float(value))
    return family
