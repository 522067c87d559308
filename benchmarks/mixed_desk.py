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
WARMING = 4  # ticks of each kind
KINDS = {
    "Euribor, which moves swaps and options": [key for key in quotes(INDEX) if key.startswith("IR_SWAP")],
    "ESTER past 10 years": [f"IR_SWAP/RATE/EUR/ESTER/2D/1D/{years}Y" for years in (15, 20, 30)],
    "ESTER to 5 years, which moves all": [f"IR_SWAP/RATE/EUR/ESTER/2D/1D/{years}Y" for years in range(1, 6)],
}


class Times(NamedTuple):
    """Milliseconds from a tick's bytes to the swap books', the option books' and all; then to make a job."""

    swaps: float
    options: float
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
        """Of each kind in turn."""
        draw = random.Random(11)
        keys = [draw.choice(kind) for _ in range(count) for kind in KINDS.values()]
        return [(key, self.rates[key] + draw.gauss(0, 1e-5)) for key in keys]


def take(ours: Ours, tick: Tick) -> tuple[Times, dict[str, float]]:
    """As ``serve`` does."""
    engine, outputs, marks = ours.engine, [], []
    began = time.perf_counter()
    engine.intake.accept(ours.record(tick), NOW)
    while engine.prepare(NOW):
        if engine.early:
            outputs += engine.take_early(NOW)
            marks.append(1000 * (time.perf_counter() - began))
    outputs += engine.cycle(NOW)
    marks.append(1000 * (time.perf_counter() - began))
    return Times(marks[0], marks[1], marks[-1], fit_models(ours)), published_values(outputs)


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
        (credit.Peer(desk.spreads, desk.cds), credit.AGREEMENT),  # first, as it clears the global fixings
        (tick_to_risk.Peer(desk.rates, desk.fixings, desk.swaps), tick_to_risk.AGREEMENT),
        (options.Peer(desk.vols, desk.fixings, desk.options), options.AGREEMENT),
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
    parser.add_argument("--ticks", type=int, default=15, help="of each kind")
    count, desk = parser.parse_args().ticks, Desk()
    ours, ticks = Ours(desk.market, desk.fixings, desk.trades), desk.ticks(WARMING + count)
    ours.engine.slow.pause = 0  # the clock stands still
    times, values = zip(*(take(ours, tick) for tick in ticks), strict=True)
    theirs = peer_times(desk, ticks, list(values))
    print(f"{VERSIONS}; {len(desk.market):,} quotes, {len(desk.trades):,} trades, {count} ticks of each kind")
    heads = ("swaps", "options", "all books", "target", "QuantLib", "ratio")
    print(f"\n{'Median ms from a tick of':40}" + "".join(f"{each:>10}" for each in heads))
    for place, name in enumerate(KINDS):
        own = slice(WARMING * len(KINDS) + place, None, len(KINDS))
        *marks, _ = map(statistics.median, zip(*times[own], strict=True))
        peer = statistics.median(theirs[own])
        row = (*marks, TARGET_MS, peer, peer / marks[-1])
        print(f"{name:40}" + "".join(f"{each:10.1f}" for each in row))
    jobs = statistics.median(each.jobs for each in times)
    print(f"\nAfter the cycle, making a model's job takes {jobs:.2f} ms.")


if __name__ == "__main__":
    main()
