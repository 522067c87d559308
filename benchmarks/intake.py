"""The rate at which the service takes in ticks, one to a record, beside a bare aiokafka consumer's.

    python -m benchmarks.intake [--swaps N] [--books N] [--ticks N] [--rounds N] [--seconds N]

The broker is Apache Kafka, and the market and the swaps are simulated. First each side clears the same
backlogs in turn: the service values and publishes as it goes, and the peer only counts. Then ticks are sent
for ``--seconds`` at the target's share of the peer's rate, to see whether the lag grows.
"""

import argparse
import asyncio
import signal
import statistics
import time

import numpy as np

from benchmarks.bare import reading_rate
from benchmarks.stream import Probe, load, new_site, random_ticks, wait_until_held
from benchmarks.tick_to_risk import simulated_swaps
from tests.support.live import Service, Site

TARGET = 1 / 3  # of the peer's rate
PARTS = 5  # of the steady run, each with its row
_DISTINCT_TICKS = 100_000


def clearing_rate(service: Service, probe: Probe, ticks: list[bytes]) -> float:
    """The service stands still while they are sent."""
    service.process.send_signal(signal.SIGSTOP)
    probe.send(ticks)
    began = time.perf_counter()
    service.process.send_signal(signal.SIGCONT)
    probe.receive()
    return len(ticks) / (time.perf_counter() - began)


def race(site: Site, swaps: int, books: int, ticks: int, rounds: int, seconds: int) -> None:
    trades = simulated_swaps(swaps, books)
    service = site.serve(*site.config("kafka.session_timeout_seconds = 30"))
    market, probe = load(site, trades), Probe(site, books, linger_ms=5)
    wait_until_held([service], trades)
    distinct = random_ticks(market, _DISTINCT_TICKS)

    def repeated(count: int) -> list[bytes]:
        return (distinct * (count // len(distinct) + 1))[-count:]

    own, bare = [], []
    for _ in range(rounds):
        own.append(clearing_rate(service, probe, repeated(ticks)))
        bare.append(asyncio.run(reading_rate(site.bootstrap, probe.quotes, probe.offsets)))
    probe.check(market, trades, distinct)
    shares = ", ".join(f"{ours / theirs:.2f}" for ours, theirs in zip(own, bare, strict=True))
    ours, theirs = statistics.median(own), statistics.median(bare)
    print(f"{swaps:,} swaps in {books} books; ticks a second, in clearing backlogs of {ticks:,}")
    print(f"{'Bare aiokafka consumer':24}{theirs:10,.0f}\n{'Tickcurve':24}{ours:10,.0f}")
    print(f"{'Share':24}{ours / theirs:10.2f}  (target: {TARGET:.2f}; in each round: {shares})", flush=True)

    rate = round(TARGET * theirs)
    latencies = probe.latencies(repeated(rate * seconds), rate)
    probe.check(market, trades, distinct)
    print(f"\nAt {rate:,} ticks a second, ms from due to be sent to book received (target: no growth)")
    print(f"{'Until second':>12}{'p50':>8}{'worst':>8}")
    for number, part in enumerate(np.array_split(latencies, PARTS), 1):
        print(f"{seconds * number / PARTS:12.0f}{np.median(part):8.0f}{part.max():8.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"swaps": 10_000, "books": 10, "ticks": 500_000, "rounds": 5, "seconds": 20}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    with new_site() as site:
        race(site, **vars(arguments))


if __name__ == "__main__":
    main()
