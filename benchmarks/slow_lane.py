"""The fast lane's latency while a worker fits without pause, beside its latency with no model.

    python -m benchmarks.slow_lane [--rounds N] [--ticks N] [--rate N]

The service runs on the embedded broker, with 2,000 simulated options. A latency runs from when a tick is
due to be sent to when its book arrives. The two set-ups take turns.
"""

import argparse
import json
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition

from benchmarks.options import simulated_options
from benchmarks.race import INDEX, TODAY, index_fixings
from streamer.demo.embedded import embedded_command
from streamer.demo.process import running
from streamer.messages.events import event_key, parse_event
from tests.support.live import PATIENCE, Site, eventually
from tests.support.markets import ESTER, quotes
from tests.support.options import vols

SET_UPS = {"No model": "default_models = []", "Fitting without pause": "pause_seconds = 0\ncold_every = 1"}


def latencies(site: Site, settings: str, ticks: int, rate: float) -> tuple[list[float], float]:
    """In milliseconds, and the share of that time in which a fit was running."""
    config, market, draw = site.folder / "config.toml", quotes(ESTER, INDEX) | vols(), random.Random(5)
    config.write_text(f"[slow_lane]\n{settings}\n")
    service = site.serve("--config", config, "--date", TODAY)
    site.send("events", *((event_key(parse_event(each)), each) for each in index_fixings()))
    site.send("quotes", (None, [{"key": key, "value": value} for key, value in market.items()]))
    site.send("trades", *((each["id"], each) for each in simulated_options(2000, 5)))
    eventually(lambda: service.metrics().get(("trades",)) == 2000)
    common = {"bootstrap.servers": site.bootstrap, "log_level": 0, "socket.nagle.disable": True}
    producer = Producer({**common, "linger.ms": 0})
    consumer = Consumer({**common, "group.id": "benchmark", "enable.auto.commit": False})
    consumer.assign([TopicPartition(site.prefix + "books", 0, OFFSET_END)])
    while consumer.poll(PATIENCE).error():
        pass

    keys = [key for key in market if key.startswith(("CAPFLOOR", "IR_SWAP"))]
    fitting, began = service.metrics()["node_seconds_total", "model"], time.perf_counter()
    sent, found = 0, []
    while len(found) < ticks:
        if sent < ticks and time.perf_counter() >= began + sent / rate:
            key = draw.choice(keys)
            producer.produce(
                site.prefix + "quotes", json.dumps({"key": key, "value": market[key] + draw.gauss(0, 1e-5)})
            )
            sent += 1
        record = consumer.poll(max(began + sent / rate - time.perf_counter(), 0.001))
        if record and not record.error():
            covered = json.loads(record.value())["inputs"][site.prefix + "quotes"]["0"] - 1
            found += [
                1000 * (time.perf_counter() - began - tick / rate) for tick in range(len(found), covered)
            ]
    share = (service.metrics()["node_seconds_total", "model"] - fitting) / (time.perf_counter() - began)
    consumer.close()
    service.stop()
    return found[ticks // 10 :], share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("rounds", 3), ("ticks", 400), ("rate", 15)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    found: dict[str, list[tuple[list[float], float]]] = {name: [] for name in SET_UPS}
    with running(embedded_command, 0) as broker, tempfile.TemporaryDirectory() as folder:
        for _ in range(arguments.rounds):
            for name, settings in SET_UPS.items():
                with Site(broker.address, Path(folder)) as site:
                    found[name].append(latencies(site, settings, arguments.ticks, arguments.rate))
    print(f"{'ms':24}{'p50':>8}{'p99':>8}{'time fitting':>14}")
    tails = []
    for name, rounds in found.items():
        middle, tail = np.percentile(np.concatenate([each for each, _ in rounds]), [50, 99])
        tails.append(tail)
        print(f"{name:24}{middle:8.1f}{tail:8.1f}{np.mean([share for _, share in rounds]):14.0%}")
    print(f"Ratio at p99: {tails[1] / tails[0]:.2f}")


if __name__ == "__main__":
    main()
