"""The fast lane's latency while a worker fits without pause, beside its latency with no model.

    python -m benchmarks.slow_lane [--rounds N] [--ticks N] [--rate N]

The service runs on the embedded broker, with 2,000 simulated options. A latency runs from when a tick is
due to be sent to when its first book arrives. The two set-ups take turns.
"""

import argparse
import time

import numpy as np

from benchmarks.options import simulated_options
from benchmarks.race import INDEX
from benchmarks.stream import Probe, load, new_site, random_ticks, wait_until_held
from streamer.demo.embedded import embedded_command
from tests.support.live import Service, Site
from tests.support.markets import ESTER, quotes
from tests.support.options import vols

BOOKS = 5
SET_UPS = {"No model": "default_models = []", "Fitting without pause": "pause_seconds = 0\ncold_every = 1"}


def fit_seconds(service: Service) -> float:
    return float(service.metrics()["node_seconds_total", "model"])


def latencies(site: Site, settings: str, ticks: int, rate: float) -> tuple[list[float], float]:
    """In milliseconds, and the share of that time in which a fit was running."""
    market, trades = quotes(ESTER, INDEX) | vols(), simulated_options(2000, BOOKS)
    service = site.serve(*site.config(f"[slow_lane]\n{settings}\n"))
    load(site, trades, market)
    wait_until_held([service], trades)
    moving = {key: value for key, value in market.items() if key.startswith(("CAPFLOOR", "IR_SWAP"))}
    fitting, began = fit_seconds(service), time.perf_counter()
    found = Probe(site, BOOKS).latencies(random_ticks(moving, ticks), rate, any_book=True)
    return list(found[ticks // 10 :]), (fit_seconds(service) - fitting) / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("rounds", 3), ("ticks", 400), ("rate", 15)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    found: dict[str, list[tuple[list[float], float]]] = {name: [] for name in SET_UPS}
    with new_site(embedded_command) as first:
        for _ in range(arguments.rounds):
            for name, settings in SET_UPS.items():
                with first.sibling() as site:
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
