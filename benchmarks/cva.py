"""The CVA and DVA of 100 swaps on 10,000 paths, beside QuantLib's revaluation of them along paths.

    python -m benchmarks.cva [--swaps N] [--paths N] [--runs N]

The market is simulated. Ours is the whole job: the Moreni-Pallavicini form, two fitted and correlated
intensities, the profile and both ladders. QuantLib has no such engine, so it does the part that it can: it
values the swaps on a G2++ curve, for a sample of paths and dates, and its time is scaled to all of them.
"""

import argparse
import pickle
import random
import statistics

import QuantLib as ql

from benchmarks.race import VERSIONS, agree, gross_notionals, print_row, timed
from benchmarks.tick_to_risk import AGREEMENT
from tests.support.cva import CURVES_AND_CDS, HULL_WHITE, config
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, THREE, TODAY, fixings, random_swap
from tests.support.quantlib import Market, to_ql

INDICES = (ESTER, SIX, THREE)
PARTIES = {
    "counterparty": {"name": "ACME", "correlation": 0.5},
    "investor": {"name": "BANK", "correlation": 0.3},
}
TICKED = "IR_SWAP/RATE/EUR/2D/6M/10Y"
PILLARS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30)  # years, of the peer's simulated curves


def peer_milliseconds(trades, quotes, dates, pv):
    """For one path at one date, as the mean over the dates. Today's value must be ``pv``."""
    market = Market(TODAY, {key: value for key, value in quotes.items() if "CDS" not in key})
    market.fix(fixings(*INDICES))
    swaps, draw = list(map(market.swap, trades)), random.Random(1)
    agree(pv, sum(each.NPV() for each in swaps), AGREEMENT * gross_notionals(trades)["rates"])
    today = ql.YieldTermStructureHandle(market.curves[ESTER].currentLink())
    model = ql.G2(today, *HULL_WHITE.values())

    def exposure(day):
        years, state = (day - market.today) / 365, [draw.gauss(0, 0.005), draw.gauss(0, 0.01)]
        bonds = [today.discount(day) * model.discountBond(years, years + each, state) for each in PILLARS]
        days = [market.today, day, *(day + round(365 * each) for each in PILLARS)]
        curve = ql.DiscountCurve(days, [1.0, today.discount(day), *bonds], ql.Actual365Fixed())
        for name in INDICES:
            market.curves[name].linkTo(curve)
        return max(sum(each.NPV() for each in swaps), 0)

    times = []
    for day in map(to_ql, dates):
        engine = ql.DiscountingSwapEngine(market.curves[ESTER], False, day, day)
        for each in swaps:
            each.setPricingEngine(engine)
        times.append(min(timed(exposure, day)[0] for _ in range(2)))
    return statistics.mean(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("swaps", 100), ("paths", 10_000), ("runs", 3)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, draw = parser.parse_args(), random.Random(4)
    trades = [random_swap(draw, f"T{each}", INDICES) | {"book": "rates"} for each in range(options.swaps)]
    desk = Desk(config("moreni-pallavicini", paths=options.paths, **PARTIES))
    desk.tick(CURVES_AND_CDS).fix(fixings(*INDICES)).book(*trades)
    engine, rows = desk.engine, []
    for run in range(options.runs + 1):
        tick = {TICKED: CURVES_AND_CDS[TICKED] + 1e-5 * run}
        desk.tick(tick).cycle(seconds_later=10)
        while (taken := timed(engine.take_job))[1]:
            making, job = taken
            working, result = timed(pickle.loads(sent := pickle.dumps(job.work)))
            engine.finish_job(job, result, desk.now)
            desk.cycle()
            if job.kind == "cva":
                rows.append((making, working / 1000, len(sent) / 1000))
    found = desk.parameters["ACME-cva"]["values"]
    dates, (making, seconds, size) = (
        found["profile"]["dates"],
        map(statistics.median, zip(*rows[1:], strict=True)),
    )
    count = found["trades"] - found["unpriced"]
    theirs = peer_milliseconds(trades, CURVES_AND_CDS | tick, dates, found["pv"])
    print(f"{VERSIONS}; {count} swaps, {options.paths:,} paths, {len(dates)} dates\n")
    print(f"{'':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    print_row("Seconds, median", seconds, theirs * options.paths * len(dates) / 1000)
    print(f"\nThe fast lane makes the job in {making:.1f} ms, and it is {size:.0f} kB.")
    print(f"CVA {found['cva']:,.0f} +- {found['standard_errors']['cva']:,.0f}")


if __name__ == "__main__":
    main()
