"""Two instances against one on Apache Kafka, and the costs that limit a larger deployment.

    python -m benchmarks.scale_out [--swaps N] [--books N] [--rate N] [--seconds N]

The market and the swaps are simulated. The instances and the broker share this machine. Each set-up first
gets lone ticks, each of which has a cycle to itself, and then more than it has cycles for.
"""

import argparse

import numpy as np

from benchmarks.stream import Probe, load, new_site, random_ticks, wait_until_held
from benchmarks.tick_to_risk import simulated_swaps
from tests.support.live import Service, Site

SHARDS = 2
LONE_RATE = 5
COLUMNS = ("lone p50", "CPU ms", "busy p50", "busy p99", "books/s", "MB")


def cpu_seconds(service: Service) -> float:
    return float(service.metrics()["process_cpu_seconds_total",])


def race(site: Site, swaps: int, books: int, rate: int, seconds: int) -> None:
    options, trades = site.config(f"kafka.shards = {SHARDS}"), simulated_swaps(swaps, books)
    services = [site.serve(*options)]
    market, probe, sent = load(site, trades), Probe(site, books), []

    def send(rate: int, seconds: int) -> np.ndarray:
        sent.extend(ticks := random_ticks(market, rate * seconds, seed=len(sent)))
        return probe.latencies(ticks, rate)

    def measure(name: str, watched: Service) -> float:
        send(rate, 2)
        before = cpu_seconds(watched)
        lone = send(LONE_RATE, seconds)
        cpu_ms = 1000 * (cpu_seconds(watched) - before) / len(lone)
        busy = np.percentile(send(rate, seconds), [50, 99])
        memory = watched.metrics()["process_resident_memory_bytes",] / 1e6
        row = (np.median(lone), cpu_ms, *busy, probe.received / seconds, memory)
        print(f"{name:24}" + "".join(f"{each:10.1f}" for each in row), flush=True)
        return probe.received

    print(f"{swaps:,} swaps in {books} books; {LONE_RATE} lone ticks a second, or {rate} when busy")
    print("Latencies in ms, and books, of all instances; CPU for a lone tick, and memory, of the last")
    print(f"{'':24}" + "".join(f"{each:>10}" for each in COLUMNS))
    wait_until_held(services, trades)
    one = measure("One instance", services[0])
    probe.check(market, trades, sent)
    services.append(site.serve(*options))
    wait_until_held(services, trades)
    two = measure("Two instances", services[1])
    probe.check(market, trades, sent)
    print(f"Two publish {two / one:.2f} times the books of one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("swaps", 50_000), ("books", 500), ("rate", 200), ("seconds", 6)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    with new_site() as site:
        race(site, **vars(arguments))


if __name__ == "__main__":
    main()
