"""A tranche's tick to the values, risk and hedge ratios of 200 tranches; a filter step; and pricing on 125
distinct names beside FinancePy's recursion.

    python -m benchmarks.tranches [--ticks N] [--financepy PYTHON]

The market and the trades are simulated. No open library has the first two, so they have no peer. FinancePy
needs other versions of NumPy, so PYTHON is that of an environment which has it. Each side's best time counts.
"""

import argparse
import json
import random
import statistics
import subprocess
from functools import partial

import numpy as np

from benchmarks.race import TODAY, VERSIONS, Ours, agree, published_values, timed
from core.credit.plan import Pool
from core.tranches.affine import Dynamics
from core.tranches.backtest import BANDS
from core.tranches.copula import distinct_law
from core.tranches.kalman import filtered
from core.tranches.legs import Losses
from core.tranches.zero_spreads import Observation
from streamer.demo.tranches import simulated_tranches
from tests.support.tranches import FIVE, INDEX, MARKET, TRANCHES

# The index's spread and the four tranches' quotes, at two more maturities.
LONGER = {"7Y": (0.0072, 0.52, -0.02, 0.021, 0.0085), "10Y": (0.0088, 0.66, 0.12, 0.033, 0.0135)}
HAZARDS, YEARS = np.random.default_rng(1).lognormal(np.log(0.008), 0.6, 125), np.arange(1, 21) / 4
ATTACH, DETACH, CORRELATION = 0.03, 0.06, 0.3
AGREEMENT = 1e-7  # of notional, with FinancePy at its finest

PEER = """
import json, sys, time
import numpy as np
from financepy.models.gauss_copula_onefactor import tranche_surv_prob_recursion as recursion
survival, attach, detach, correlation = json.load(sys.stdin)
same = np.ones(125)
def run(points):
    terms = 0.4 * same, correlation**0.5 * same, points
    return [recursion(attach, detach, 125, each, *terms) for each in np.array(survival)]
results = {}
for points in (50, 40, 30, 25, 20):
    times = []
    for _ in range(30):
        began = time.perf_counter()
        values = run(points)
        times.append(1000 * (time.perf_counter() - began))
    results[points] = min(times), values
print(json.dumps(results))
"""


def tick_times(market: dict[str, float], years: int, count: int) -> float:
    ours, draw = Ours(market, [], list(simulated_tranches(INDEX, TODAY, 7, 200, years))), random.Random(3)
    times = []
    for key in draw.choices([key for key in market if "TRANCHE" in key], k=count):
        took, outputs = timed(ours.take, (key, market[key] * draw.gauss(1, 0.002)))
        published_values(outputs)
        times.append(took)
    return statistics.median(times)


def surviving(points: int) -> np.ndarray:
    """The tranche's expected notional at each date."""
    losses = Losses(Pool(125, (), (), ()), 0.4)
    law = distinct_law(
        -np.expm1(-np.outer(YEARS, HAZARDS)), CORRELATION, int(np.searchsorted(losses.levels, DETACH)), points
    )
    return 1 - law @ losses.payoffs(np.array(ATTACH), np.array(DETACH)).loss / (DETACH - ATTACH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=60)
    parser.add_argument("--financepy", metavar="PYTHON")
    arguments = parser.parse_args()
    three = dict(MARKET)
    for term, values in LONGER.items():
        three |= {
            key.replace("5Y", term): value for key, value in zip((FIVE, *TRANCHES), values, strict=True)
        }
    observed = [Observation(a, d, a, min(d, 0.6), years, 0.01) for a, d in BANDS for years in (3, 5, 7, 10)]
    step = partial(filtered, Dynamics(), filtered(Dynamics(), None, 0, observed), 1 / 252, observed)
    print(f"{VERSIONS}; medians in ms\n")
    print(f"{'A tick, 200 tranches, one maturity':48}{tick_times(MARKET, 5, arguments.ticks):8.2f}")
    print(f"{'A tick, 200 tranches, three maturities':48}{tick_times(three, 10, arguments.ticks):8.2f}")
    print(f"{'A filter step on 24 quotes':48}{statistics.median(timed(step)[0] for _ in range(200)):8.2f}")

    exact = surviving(400)
    rows = {
        f"Tickcurve, {points} points": (
            min(timed(surviving, points)[0] for _ in range(150)),
            surviving(points),
        )
        for points in (40, 28, 24, 20, 16)
    }
    if arguments.financepy:
        given = json.dumps([np.exp(-np.outer(YEARS, HAZARDS)).tolist(), ATTACH, DETACH, CORRELATION])
        printed = subprocess.run(
            [arguments.financepy, "-c", PEER], input=given, capture_output=True, text=True, check=True
        )
        rows |= {
            f"FinancePy, {points} points": each
            for points, each in json.loads(printed.stdout.splitlines()[-1]).items()
        }
        for found, expected in zip(exact, rows["FinancePy, 50 points"][1], strict=True):
            agree(found, expected, AGREEMENT)
    print(f"\n{'A 3-6% tranche on 125 names, at 20 dates':48}{'ms':>8}{'error':>10}")
    for name, (took, values) in rows.items():
        print(f"{name:48}{took:8.2f}{np.abs(values - exact).max():10.1e}")


if __name__ == "__main__":
    main()
