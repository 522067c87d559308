"""One tick to solved curves, beside QuantLib's bootstrap of the same 47 simulated quotes.

    python -m benchmarks.recalibration [--ticks N]

Each side solves only the curves that a tick moves. In the last row Tickcurve also inverts the Jacobian, which
its risk needs and QuantLib does not give.
"""

import argparse
import statistics
import sys
from datetime import date

import numpy as np

from benchmarks.race import BURST, INDEX, TODAY, VERSIONS, Tick, print_row, print_target, timed
from benchmarks.tick_to_risk import random_ticks
from core import build_curves
from core.curves.calibration import Calibration
from core.curves.responses import Response
from core.curves.solver import calibrate
from tests.support.markets import ESTER, quotes
from tests.support.quantlib import Market, to_ql

AGREEMENT = 1e-10  # in discount factors
DATES = [date(year, 6, 15) for year in (2027, 2031, 2036, 2056)]


class Ours:
    def __init__(self, market: dict[str, float]) -> None:
        self.fits: list[Calibration] = list(build_curves(TODAY, "EUR", market).calibrations)

    def take(self, tick: Tick) -> None:
        curves, moved = {}, False
        for place, fit in enumerate(self.fits):
            values = fit.quotes
            if tick[0] in fit.group.keys:
                values, moved = values.copy(), True
                values[fit.group.keys.index(tick[0])] = tick[1]
            if moved:
                self.fits[place] = calibrate(fit.group, values, curves, fit)
            curves |= self.fits[place].curves

    def take_with_risk(self, tick: Tick) -> list[tuple[Response, Response]]:
        self.take(tick)
        return [(fit.responses.ladder, fit.responses.hedge) for fit in self.fits]

    def factors(self) -> np.ndarray:
        return np.concatenate([curve.discount(DATES) for fit in self.fits for curve in fit.curves.values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=400)
    market = quotes(ESTER, INDEX)
    ticks = random_ticks(market, BURST + parser.parse_args().ticks)
    ours, risky, peer = Ours(market), Ours(market), Market(TODAY, market)
    mine, with_risk, theirs = [], [], []

    def take(tick: Tick) -> list[float]:
        peer.quotes[tick[0]].setValue(tick[1])
        return [peer.curves[name].discount(1.0) for name in (ESTER, INDEX)]

    for first in range(0, len(ticks), BURST):
        mine += [timed(ours.take, tick)[0] for tick in ticks[first : first + BURST]]
        with_risk += [timed(risky.take_with_risk, tick)[0] for tick in ticks[first : first + BURST]]
        theirs += [timed(take, tick)[0] for tick in ticks[first : first + BURST]]
        expected = [peer.curves[name].discount(to_ql(day)) for name in (ESTER, INDEX) for day in DATES]
        if not all(np.abs(each.factors() - expected).max() < AGREEMENT for each in (ours, risky)):
            sys.exit("the two sides' discount factors differ")
    print(f"{VERSIONS}\n\n{'ms':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    for name, both in (("An ESTER tick, median", True), ("A Euribor tick, median", False)):
        chosen = [place for place in range(BURST, len(ticks)) if ("ESTER" in ticks[place][0]) == both]
        print_row(name, *(statistics.median(side[place] for place in chosen) for side in (mine, theirs)))
    means = [statistics.mean(side[BURST:]) for side in (mine, theirs)]
    print_row("Any tick, mean", *means)
    print_row("The same with the Jacobian's inverse", statistics.mean(with_risk[BURST:]), means[1])
    print_target("Recalibration: QuantLib over ours", means[1] / means[0], 30, "times")


if __name__ == "__main__":
    main()
