"""One tick to encoded books and hedges, beside QuantLib's recalibration and values alone.

    python -m benchmarks.tick_to_risk [--swaps N] [--books N] [--ticks N]

The market and the swaps are simulated. Both sides take the same ticks in turn, and must agree on every
book after each.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the tickcurve command does

import argparse
import platform
import random
import statistics
import sys
import time
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np
import orjson
import QuantLib as ql

from streamer.config import Config
from streamer.demo.market import SimulatedMarket
from streamer.engine.engine import Engine
from streamer.messages.events import event_key, parse_event
from streamer.messages.records import InputRecord, OutputRecord
from tests.support.quantlib import Market

TODAY = date(2026, 6, 15)
NOW = 1_781_510_400_000  # the engine's clock stands still, so no quote ages and no prices fall due
INDEX = "EUR-EURIBOR-6M"
AGREEMENT = 1e-8  # of a book's gross notional
BURST = 20  # ticks that one side takes before the other's turn

Tick = tuple[str, float]


def simulated_swaps(count: int, books: int) -> list[dict[str, Any]]:
    """Starts are scattered from five years ago to one ahead, and ends from one to thirty years ahead."""
    draw, swaps = random.Random(7), []
    for number in range(count):
        start = TODAY + timedelta(days=draw.randint(-1825, 365))
        start = start.replace(day=28) if (start.month, start.day) == (2, 29) else start
        end = start.replace(year=max(start.year, TODAY.year) + draw.randint(1, 30))
        terms = {"notional": 1e6 * draw.randint(1, 100), "rate": round(draw.uniform(0.01, 0.04), 5)}
        names = {"id": f"S{number}", "book": f"book-{number % books}", "type": "swap", "index": INDEX}
        side = draw.choice(("pay", "receive"))
        swaps.append({**names, **terms, "side": side, "start": str(start), "end": str(end)})
    return swaps


class Ours:
    """The engine as ``serve`` drives it: a tick's bytes in, the bytes of all that it changes out."""

    def __init__(
        self, quotes: dict[str, float], fixings: list[dict[str, Any]], swaps: list[dict[str, Any]]
    ) -> None:
        self.engine = Engine(Config(), fixed_date=TODAY)
        accept = self.engine.intake.accept
        for each in fixings:
            accept(InputRecord("events", event_key(parse_event(each)).encode(), orjson.dumps(each)), NOW)
        for tick in quotes.items():
            accept(self.record(tick), NOW)
        for each in swaps:
            accept(InputRecord("trades", each["id"].encode(), orjson.dumps(each)), NOW)
        self.engine.cycle(NOW)

    def record(self, tick: Tick) -> InputRecord:
        return InputRecord("quotes", None, orjson.dumps({"key": tick[0], "value": tick[1]}), timestamp=NOW)

    def take(self, tick: Tick) -> list[OutputRecord]:
        self.engine.intake.accept(self.record(tick), NOW)
        return self.engine.cycle(NOW)


class Peer:
    """QuantLib in its ordinary use: swaps and curves are built once, and observe the quotes."""

    def __init__(
        self, quotes: dict[str, float], fixings: list[dict[str, Any]], swaps: list[dict[str, Any]]
    ) -> None:
        self.market = Market(TODAY, quotes)
        self.market.fix({INDEX: {each["date"]: each["value"] for each in fixings}})
        self.books: dict[str, list[Any]] = {}
        for each in swaps:
            swap = self.market.swap(each)
            ql.simplifyNotificationGraph(swap)  # its advice for large books: a tick skips the coupons
            self.books.setdefault(each["book"], []).append(swap)
        self.take(next(iter(quotes.items())))

    def take(self, tick: Tick) -> dict[str, float]:
        self.market.quotes[tick[0]].setValue(tick[1])
        return {name: sum(swap.NPV() for swap in swaps) for name, swaps in self.books.items()}


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments)
    return 1000 * (time.perf_counter() - began), result


def published_values(outputs: list[OutputRecord]) -> dict[str, float]:
    messages = {(topic, key): orjson.loads(value or b"") for topic, key, value in outputs}
    books = {str(key): message for (topic, key), message in messages.items() if topic == "books"}
    if not all(book["status"] == "ok" and messages["hedges", name]["hedges"] for name, book in books.items()):
        sys.exit("a book lacks its hedges, or is not ok")
    return {name: book["pv"]["EUR"] for name, book in books.items()}


def race(
    ours: Ours, peer: Peer, ticks: list[Tick], gross: dict[str, float]
) -> tuple[list[list[float]], float]:
    """Each side's milliseconds for each tick, and the largest difference in a book's PV over its notional."""
    our_ms, peer_ms, worst = [], [], 0.0
    for first in range(0, len(ticks), BURST):
        published = []
        for tick in ticks[first : first + BURST]:
            took, outputs = timed(ours.take, tick)
            our_ms.append(took)
            published.append(published_values(outputs))
        for tick, values in zip(ticks[first : first + BURST], published, strict=True):
            took, expected = timed(peer.take, tick)
            peer_ms.append(took)
            worst = max(worst, *(abs(values[name] - pv) / gross[name] for name, pv in expected.items()))
    return [our_ms, peer_ms], worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("swaps", 10_000), ("books", 10), ("ticks", 100)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()

    market, swaps = SimulatedMarket(TODAY, seed=1), simulated_swaps(arguments.swaps, arguments.books)
    quotes = {
        each["key"]: each["value"]
        for each in market.snapshot()
        if market.curve_of(each["key"]) in ("EUR-ESTER", INDEX)
    }
    fixings = [
        each
        for each in market.fixings(TODAY - timedelta(days=400), Config().conventions)
        if each["index"] == INDEX
    ]
    gross: dict[str, float] = {}
    for each in swaps:
        gross[each["book"]] = gross.get(each["book"], 0.0) + each["notional"]
    (our_load, ours), (peer_load, peer) = (timed(side, quotes, fixings, swaps) for side in (Ours, Peer))

    draw = random.Random(11)
    keys = draw.choices(list(quotes), k=BURST + arguments.ticks)
    ticks = [(key, quotes[key] + draw.gauss(0, 5e-5)) for key in keys]
    race(ours, peer, ticks[:BURST], gross)  # both sides warm up
    ticks = ticks[BURST:]
    milliseconds, worst = race(ours, peer, ticks, gross)
    if worst > AGREEMENT:
        sys.exit(f"the two sides differ by {worst:.1e} of a book's notional")

    used = len(ours.engine.ledger.curves["EUR"].keys_used)
    print(f"{used} quotes, {len(swaps):,} swaps in {len(gross)} books, {len(ticks)} ticks")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, QuantLib {ql.__version__}")
    print(f"Largest difference in a book's PV: {worst:.1e} of its gross notional\n")
    print(f"{'ms':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    rows = {"Load": (our_load, peer_load)}
    for name, pick in (("Any tick", ""), ("ESTER tick (both curves move)", "ESTER")):
        chosen = [place for place, (key, _) in enumerate(ticks) if pick in key]
        times = [[side[place] for place in chosen] for side in milliseconds]
        for measure, summary in (("median", statistics.median), ("mean", statistics.mean)):
            rows[f"{name}, {measure}"] = (summary(times[0]), summary(times[1]))
    for name, (mine, theirs) in rows.items():
        print(f"{name:40}{mine:10.2f}{theirs:10.2f}{theirs / mine:8.1f}")


if __name__ == "__main__":
    main()
