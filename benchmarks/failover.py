"""The time from a SIGKILL until every book has been published again, with simulated swaps.

    python -m benchmarks.failover [--swaps N] [--rounds N]

It has no peer. The session timeout is the default, 6 s.
"""

import argparse
import json
import signal
import statistics
import time

from confluent_kafka import OFFSET_END, Consumer, TopicPartition

from benchmarks.stream import load, new_site
from benchmarks.tick_to_risk import simulated_swaps
from streamer.demo.apache import apache_command
from streamer.demo.embedded import embedded_command
from tests.support.live import PATIENCE, Site, eventually

BOOKS = 24
# The broker, the config, and the instances. A lone one is started again.
CASES = {
    "One of two instances dies": (apache_command, "", 2),
    "The owner of all dies, and a spare takes over": (apache_command, "shards = 1", 2),
    "The same, transactional": (apache_command, 'shards = 1\ndelivery = "transactional"', 2),
    "A lone instance is started again": (apache_command, "", 1),
    "The same on the embedded broker": (embedded_command, "", 1),
}


def outages(site: Site, settings: str, instances: int, swaps: int, rounds: int) -> list[float]:
    options = site.config(f"[kafka]\n{settings}")
    services, found = [site.serve(*options)], []
    load(site, simulated_swaps(swaps, BOOKS))
    consumer = Consumer({"bootstrap.servers": site.bootstrap, "group.id": "benchmark", "log_level": 0})
    consumer.assign([TopicPartition(site.prefix + "books", 0, OFFSET_END)])
    for _ in range(rounds):
        services += [site.serve(*options) for _ in range(instances - len(services))]
        eventually(lambda all_=services: sum(each.metrics().get(("trades",), 0) for each in all_) == swaps)
        time.sleep(3)
        services.sort(key=lambda each: 0 not in each.shards())
        killed, back = time.time(), {}
        services.pop(0).stop(signal.SIGKILL)
        services += [] if services else [site.serve(*options, wait=False)]
        while sum(back.values()) < swaps:
            record = consumer.poll(PATIENCE)
            if not record.error() and (book := json.loads(record.value()))["epoch"] > 1000 * killed:
                back[book["book"]] = book["trades"] - book["unpriced"]
        found.append(time.time() - killed)
    consumer.close()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--swaps", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{f'{arguments.swaps:,} swaps; seconds':48}{'median':>8}{'worst':>8}")
    for name, (command, settings, instances) in CASES.items():
        with new_site(command) as site:
            found = outages(site, settings, instances, arguments.swaps, arguments.rounds)
        print(f"{name:48}{statistics.median(found):8.1f}{max(found):8.1f}", flush=True)


if __name__ == "__main__":
    main()
