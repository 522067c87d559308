"""Memory and lag under a steady flood of ticks, one to a record, on Apache Kafka.

    python -m benchmarks.soak [--minutes N] [--rate N] [--swaps N] [--amendments N] [--delivery transactional]

The market and the swaps are simulated. Ticks and amendments are by the second. One tick in 1,000 is bad.
"""

import argparse
import json
import random
import time

from confluent_kafka import Producer

from benchmarks.failover import BOOKS
from benchmarks.stream import load, new_site
from benchmarks.tick_to_risk import simulated_swaps
from tests.support.live import Site

ROWS = 10


def soak(site: Site, minutes: float, rate: int, swaps: int, amendments: int, delivery: str) -> None:
    service = site.serve(*site.config(f'[kafka]\ndelivery = "{delivery}"\noutputs_retention_hours = 0.05'))
    trades, draw = simulated_swaps(swaps, BOOKS), random.Random(1)
    market = load(site, trades)
    ticks = [
        json.dumps({"key": key, "value": market[key] + draw.gauss(0, 1e-5) if number % 1000 else "bad"})
        for number, key in enumerate(draw.choices(list(market), k=100_003))
    ]
    producer = Producer({"bootstrap.servers": site.bootstrap, "log_level": 0, "linger.ms": 5})
    began, sent, amended, seconds, lags = time.monotonic(), 0, 0, 0, []
    before, row = service.metrics(), max(round(60 * minutes / ROWS), 1)
    print(f"{'Minute':>8}{'ticks/s':>10}{'MB':>8}{'worst lag':>11}{'mean ms':>9}{'epochs':>8}")
    while seconds < 60 * minutes:
        elapsed = time.monotonic() - began
        for number in range(sent, sent := int(elapsed * rate)):
            producer.produce(site.prefix + "quotes", ticks[number % len(ticks)])
        for _ in range(amended, amended := int(elapsed * amendments)):
            trade = draw.choice(trades) | {"notional": 1e6 * draw.randint(1, 99)}
            producer.produce(site.prefix + "trades", json.dumps(trade), trade["id"])
        producer.poll(0)
        time.sleep(0.005)
        if elapsed < seconds + 1:
            continue
        seconds, now = seconds + 1, service.metrics()
        lags.append(now["consumer_lag", "0", site.prefix + "quotes"])
        if seconds % row == 0:
            read, total, count = (
                now[name] - before[name]
                for name in (
                    ("records_total", "quotes"),
                    ("tick_to_publish_seconds_sum",),
                    ("tick_to_publish_seconds_count",),
                )
            )
            memory = now["process_resident_memory_bytes",] / 1e6
            print(
                f"{seconds / 60:8.1f}{read / row:10.0f}{memory:8.1f}{max(lags):11.0f}"
                f"{1000 * total / count:9.1f}{now['takeovers_total',]:8.0f}",
                flush=True,
            )
            before, lags = now, []
    producer.flush()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--rate", type=int, default=20_000)
    parser.add_argument("--swaps", type=int, default=10_000)
    parser.add_argument("--amendments", type=int, default=10)
    parser.add_argument("--delivery", default="at_least_once")
    arguments = parser.parse_args()
    with new_site() as site:
        soak(site, **vars(arguments))


if __name__ == "__main__":
    main()
