"""A rate tick to the values, risk and hedges of a mixed desk, beside QuantLib's values alone.

    python -m benchmarks.mixed_desk [--ticks N]

The market and the trades are simulated: 10,000 swaps in 10 books, 2,000 options in 5, 5,000 CDS on 125 names
in one, and 200 tranches in one. The default models are fitted between ticks, as a worker would, and only the
fast lane's share of that is timed. QuantLib has no loss surface, so it values all but the tranches.
"""

import argparse
import random
import statistics
import sys
import time
from typing import Any, NamedTuple

from benchmarks import credit, options, tick_to_risk
from benchmarks.race import (
    BURST,
    INDEX,
    NOW,
    TODAY,
    VERSIONS,
    Ours,
    Tick,
    gross_notionals,
    index_fixings,
    published_values,
    timed,
)
from streamer.demo.tranches import simulated_tranches
from streamer.demo.vols import SimulatedVols
from tests.support import tranches
from tests.support.markets import ESTER, quotes

TARGET_MS = 15


class Times(NamedTuple):
    """Milliseconds from a tick's bytes to the rates-only books' and to all; then to make a slow job."""

    early: float
    whole: float
    jobs: float


class Desk:
    def __init__(self) -> None:
        self.rates, self.fixings = quotes(ESTER, INDEX), index_fixings()
        vols = SimulatedVols(1, *options.SURFACES[0]).snapshot()
        self.vols = {each["key"]: each["value"] for each in vols}
        self.spreads = credit.simulated_spreads()
        self.swaps = tick_to_risk.simulated_swaps(10_000, 10)
        self.options = [each | {"book": f"vol-{each['book']}"} for each in options.simulated_options(2000, 5)]
        self.cds = credit.single_names(5000, 1)
        self.tranches = list(simulated_tranches(tranches.INDEX, TODAY, 7, 200))
        self.market = tranches.MARKET | self.rates | self.vols | self.spreads
        self.trades = [*self.swaps, *self.options, *self.cds, *self.tranches]

    def ticks(self, count: int) -> list[Tick]:
        draw = random.Random(11)
        keys = draw.choices([key for key in self.rates if key.startswith("IR_SWAP")], k=count)
        return [(key, self.rates[key] + draw.gauss(0, 1e-5)) for key in keys]


def take(ours: Ours, tick: Tick) -> tuple[Times, dict[str, float]]:
    """As ``serve`` does."""
    engine, outputs, early = ours.engine, [], float("nan")
    began = time.perf_counter()
    engine.intake.accept(ours.record(tick), NOW)
    while engine.prepare(NOW):
        if engine.early:
            outputs += engine.take_early(NOW)
            early = 1000 * (time.perf_counter() - began)
    outputs += engine.cycle(NOW)
    whole = 1000 * (time.perf_counter() - began)
    return Times(early, whole, fit_models(ours)), published_values(outputs)


def fit_models(ours: Ours) -> float:
    """One job, whose result the next cycle publishes. Returns the fast lane's milliseconds."""
    took, job = timed(ours.engine.take_job)
    if job is None:
        sys.exit("no model is running")
    ours.engine.finish_job(job, job.work(), NOW)
    return took


def peer_times(desk: Desk, ticks: list[Tick], values: list[dict[str, float]]) -> list[float]:
    """Each part has its own curves, and stops the run if it values a book otherwise than Tickcurve did."""
    parts: list[tuple[Any, float]] = [
        (tick_to_risk.Peer(desk.rates, desk.fixings, desk.swaps), tick_to_risk.AGREEMENT),
        (options.Peer(desk.vols, desk.fixings, desk.options), options.AGREEMENT),
        (credit.Peer(desk.spreads, desk.cds), credit.AGREEMENT),
    ]
    gross, times = gross_notionals(desk.trades), []
    for tick, ours in zip(ticks, values, strict=True):
        times.append(0.0)
        for peer, agreement in parts:
            if tick[0] in peer.market.quotes:
                took, theirs = timed(peer.take, tick)
                times[-1] += took
                for name in theirs.keys() & ours.keys():
                    if (gap := abs(ours[name] - theirs[name]) / gross[name]) > agreement:
                        sys.exit(f"the two sides differ by {gap:.1e} of the notional of {name}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=50)
    desk = Desk()
    ours, ticks = Ours(desk.market, desk.fixings, desk.trades), desk.ticks(BURST + parser.parse_args().ticks)
    ours.engine.slow.pause = 0  # the clock stands still
    times, values = zip(*(take(ours, tick) for tick in ticks), strict=True)
    theirs = peer_times(desk, ticks, list(values))
    print(f"{VERSIONS}; {len(desk.market):,} quotes, {len(desk.trades):,} trades, {len(ticks) - BURST} ticks")
    print(f"\n{'Median ms':44}{'rates-only':>11}{'all books':>11}{'target':>8}{'QuantLib':>10}{'ratio':>7}")
    for name, ester in (("An ESTER tick, which moves every book", True), ("A Euribor tick", False)):
        rows = [row for row in range(BURST, len(ticks)) if ("ESTER" in ticks[row][0]) == ester]
        early, whole, _ = map(statistics.median, zip(*(times[row] for row in rows), strict=True))
        peer = statistics.median(theirs[row] for row in rows)
        print(f"{name:44}{early:11.2f}{whole:11.2f}{TARGET_MS:8}{peer:10.0f}{peer / whole:7.0f}")
    jobs = statistics.median(each.jobs for each in times)
    print(f"\nAfter the cycle, making a model's job takes {jobs:.2f} ms.")


if __name__ == "__main__":
    main()
