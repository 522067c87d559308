"""Tick sent to book received on Apache Kafka, beside a bare aiokafka echo.

    python -m benchmarks.latency [--swaps N] [--books N] [--rate N] [--rounds N] [--seconds N]
        [--delivery transactional]

The market and the swaps are simulated. A latency runs from when a tick is due to be sent until the last
book that has taken it in arrives. The service has its default config, so it also publishes hedges, curves
and every trade's price. The two sides take turns on the same ticks, and their first round warms them up.
"""

import argparse
import subprocess
import sys

import numpy as np
from confluent_kafka.admin import NewTopic

from benchmarks.stream import Probe, load, new_site, random_ticks, wait_until_held
from benchmarks.tick_to_risk import simulated_swaps
from tests.support.live import Site

PERCENTILES = (50, 90, 99, 100)
TARGET_MS = {50: 3, 99: 10}  # over the echo


class Echo(Probe):
    """The peer on topics of its own, with ``last`` as all that it has echoed."""

    def __init__(self, site: Site) -> None:
        super().__init__(site, books=1)
        admin = site.admin()
        for created in admin.create_topics([NewTopic(self.quotes, 1), NewTopic(self.books, 1)]).values():
            created.result()
        command = [sys.executable, "-m", "benchmarks.bare", site.bootstrap, self.quotes, self.books]
        site.callback(site.enter_context(subprocess.Popen(command)).kill)

    def _unread(self, key: bytes, value: bytes) -> tuple[bytes, int]:
        self.last[key] = value
        return b"", int(key) + 1


def race(site: Site, swaps: int, books: int, rate: int, rounds: int, seconds: int, delivery: str) -> None:
    trades, service = (
        simulated_swaps(swaps, books),
        site.serve(*site.config(f'kafka.delivery = "{delivery}"')),
    )
    market = load(site, trades)
    sides = echo, ours = Echo(site.enter_context(site.sibling())), Probe(site, books)
    wait_until_held([service], trades)
    ticks, size = random_ticks(market, (rounds + 1) * seconds * rate), seconds * rate
    found = [
        [side.latencies(ticks[first : first + size], rate) for side in sides]
        for first in range(0, len(ticks), size)
    ]
    if list(echo.last.values()) != ticks:
        sys.exit("the echo differs from the ticks")
    ours.check(market, trades, ticks)

    prices = service.metrics()["published_total", "prices"]
    print(
        f"{swaps:,} swaps in {books} books; {rounds * size:,} ticks at {rate} a second; {prices:.0f} prices"
    )
    print(f"{'ms':24}" + "".join(f"{f'p{each}':>8}" for each in PERCENTILES))
    bare, own = np.percentile(found[1:], PERCENTILES, axis=(0, 2)).T
    for name, row in (("Bare aiokafka echo", bare), ("Tickcurve", own), ("Difference", own - bare)):
        print(f"{name:24}" + "".join(f"{each:8.2f}" for each in row))
    print(f"{'Target: at most':24}" + "".join(f"{TARGET_MS.get(each, ''):>8}" for each in PERCENTILES))
    for percentile in TARGET_MS:
        by_round = np.diff(np.percentile(found[1:], percentile, axis=2))[:, 0]
        print(f"Difference at p{percentile} in each round: " + ", ".join(f"{each:.1f}" for each in by_round))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("swaps", 10_000), ("books", 10), ("rate", 200), ("rounds", 4), ("seconds", 4)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--delivery", default="at_least_once")
    arguments = parser.parse_args()
    with new_site() as site:
        race(site, **vars(arguments))


if __name__ == "__main__":
    main()
