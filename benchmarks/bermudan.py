"""A 5x10 Bermudan swaption on two curves, beside QuantLib.

    python -m benchmarks.bermudan [--runs N]

The market is simulated. Every run builds its tree or grid anew, from solved curves and a compiled trade.
QuantLib has no tree for a stochastic spread, so the tree is timed against its G2++ tree, which has two
factors and as many steps. Its finite differences run at their default sizes.
"""

import argparse
import statistics
from collections.abc import Callable
from functools import partial

import numpy as np
import QuantLib as ql

from benchmarks.race import TODAY, VERSIONS, agree, print_row, timed
from core import build_curves
from core.models.claims import Claims
from tests.support.bermudans import bermudan, kind, peer_bermudan, position, tree
from tests.support.markets import ESTER, SIX, quotes
from tests.support.quantlib import Market

ONE, TWO = (0.1, 0.008), (0.8, 0.012, 0.03, 0.009, -0.7)
STEPS = 320  # 32 a year
AGREEMENT = 0.002  # of the PV


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=15)
    runs, rates, trade = parser.parse_args().runs, quotes(ESTER, SIX), bermudan()
    claims, market = Claims(position(trade), build_curves(TODAY, "EUR", rates)), Market(TODAY, rates)
    option, curve = peer_bermudan(market, trade), market.curves[ESTER]

    def median(work: Callable[[], object], count: int = runs) -> float:
        return statistics.median(timed(work)[0] for _ in range(count))

    def peer(engine: Callable[[], ql.PricingEngine]) -> float:
        option.setPricingEngine(engine())
        return option.NPV()

    def one_factor() -> ql.PricingEngine:
        return ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, *ONE))

    cases = {
        "Hull-White": (kind("hull-white"), ONE, one_factor),
        "G2++": (kind("g2pp"), TWO, lambda: ql.FdG2SwaptionEngine(ql.G2(curve, *TWO))),
        "Tree, fixed spread": (tree(), (*ONE, 0.4, 0.0, 0.0), one_factor),
        "Tree, moving spread": (
            tree(shape="piecewise"),
            (*ONE, 0.4, 0.5, -0.1),
            lambda: ql.TreeSwaptionEngine(ql.G2(curve, *TWO), STEPS),
        ),
    }
    print(f"{VERSIONS}; medians of {runs} runs, and of 3 for QuantLib\n")
    print(f"{'':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    for name, (model, values, engine) in cases.items():
        value, risk = (
            partial(claims.value, model, np.array(values)),
            partial(claims.evaluate, model, np.array(values), True),
        )
        if comparable := "moving" not in name:
            agree(pv := value(), expected := peer(engine), AGREEMENT * expected)
        print_row(f"{name}: value in ms", median(value), median(partial(peer, engine), 3))
        print(f"{'  with all rate risk, in ms':40}{median(risk):10.1f}")
        if comparable:
            print(f"{'  PV':40}{pv:10,.0f}{expected:10,.0f}")


if __name__ == "__main__":
    main()
