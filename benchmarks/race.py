"""What the benchmarks share: the engine as the service drives it, and a race against a peer."""

import platform
import statistics
import sys
import time
from collections.abc import Callable, Collection, Iterable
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

TODAY = date(2026, 6, 15)
NOW = 1_781_510_400_000  # the engine's clock stands still, so no quote ages and nothing throttled falls due
INDEX = "EUR-EURIBOR-6M"
BURST = 20  # ticks that one side takes before the other's turn
VERSIONS = f"Python {platform.python_version()}, NumPy {np.__version__}, QuantLib {ql.__version__}"

Tick = tuple[str, float]


def index_fixings() -> list[dict[str, Any]]:
    events = SimulatedMarket(TODAY, seed=1).fixings(TODAY - timedelta(days=400), Config().conventions)
    return [each for each in events if each["index"] == INDEX]


def gross_notionals(trades: list[dict[str, Any]]) -> dict[str, float]:
    gross: dict[str, float] = {}
    for each in trades:
        gross[each["book"]] = gross.get(each["book"], 0.0) + each["notional"]
    return gross


class Ours:
    """The engine as ``serve`` drives it: a tick's bytes in, the bytes of all that it changes out."""

    def __init__(
        self,
        quotes: dict[str, float],
        fixings: list[dict[str, Any]],
        trades: Iterable[dict[str, Any]],
        config: Config | None = None,
        left_out: Collection[str] = (),
    ) -> None:
        self.engine = Engine(config or Config(), fixed_date=TODAY, left_out=left_out)
        accept = self.engine.intake.accept
        for each in fixings:
            accept(InputRecord("events", event_key(parse_event(each)).encode(), orjson.dumps(each)), NOW)
        for tick in quotes.items():
            accept(self.record(tick), NOW)
        for each in trades:
            accept(self.booking(each), NOW)
        self.engine.cycle(NOW)

    def booking(self, trade: dict[str, Any]) -> InputRecord:
        # The engine keeps these bytes, and orjson's own have kilobytes to spare, where Kafka's have none.
        return InputRecord("trades", trade["id"].encode(), bytes(memoryview(orjson.dumps(trade))))

    def record(self, tick: Tick) -> InputRecord:
        return InputRecord("quotes", None, orjson.dumps({"key": tick[0], "value": tick[1]}), timestamp=NOW)

    def take(self, tick: Tick) -> list[OutputRecord]:
        self.engine.intake.accept(self.record(tick), NOW)
        return self.engine.cycle(NOW)


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments)
    return 1000 * (time.perf_counter() - began), result


def agree(found: float, expected: float, allowed: float) -> None:
    if not abs(found - expected) <= allowed:
        sys.exit(f"the two sides differ: {found} against {expected}")


def published_values(outputs: list[OutputRecord]) -> dict[str, float]:
    messages = {(topic, key): orjson.loads(value or b"") for topic, key, value in outputs}
    books = {str(key): message for (topic, key), message in messages.items() if topic == "books"}
    if not all(book["status"] == "ok" and messages["hedges", name]["hedges"] for name, book in books.items()):
        sys.exit("a book lacks its hedges, or is not ok")
    return {name: book["pv"]["EUR"] for name, book in books.items()}


def race(
    ours: Ours, peer: Any, ticks: list[Tick], gross: dict[str, float]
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
            worst = max(worst, *(abs(pv - expected[name]) / gross[name] for name, pv in values.items()))
    return [our_ms, peer_ms], worst


def compare(
    ours: Ours, peer: Any, ticks: list[Tick], gross: dict[str, float], agreement: float, kinds: dict[str, str]
) -> None:
    """The first ticks warm both sides up. ``kinds`` names rows of the table, each by a part of its keys."""
    race(ours, peer, ticks[:BURST], gross)
    milliseconds, worst = race(ours, peer, ticks := ticks[BURST:], gross)
    if worst > agreement:
        sys.exit(f"the two sides differ by {worst:.1e} of a book's notional")
    print(f"{VERSIONS}; {len(ticks)} ticks")
    print(f"Largest difference in a book's PV: {worst:.1e} of its gross notional\n")
    print(f"{'ms':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    for name, pick in kinds.items():
        chosen = [place for place, (key, _) in enumerate(ticks) if pick in key]
        for measure, summary in (("median", statistics.median), ("mean", statistics.mean)):
            print_row(
                f"{name}, {measure}", *(summary(side[place] for place in chosen) for side in milliseconds)
            )


def print_row(name: str, mine: float, theirs: float) -> None:
    print(f"{name:40}{mine:10.2f}{theirs:10.2f}{theirs / mine:8.1f}")


def print_target(name: str, found: float, target: float, unit: str, at_most: bool = False) -> None:
    met = "met" if (found <= target if at_most else found >= target) else "MISSED"
    print(
        f"{name:66}{found:9,.2f} {unit:6}{'at most' if at_most else 'at least':>9} {target:<7,g}{met}",
        flush=True,
    )
