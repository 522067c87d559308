"""A warm G2++ refit to 25 at-the-money swaptions, beside QuantLib's.

    python -m benchmarks.model_fit [--ticks N]

The market is simulated, on one curve, since QuantLib's model knows no more. Both sides minimise relative
price errors from their own last parameters; ours is timed from reading the surface to the finished result.
"""

import argparse
import random
import statistics

import numpy as np
import QuantLib as ql

from benchmarks.race import INDEX, TODAY, VERSIONS, agree, print_row, timed
from core import build_curves, build_surfaces
from core.dates.days import to_date
from core.instruments.resolve import Resolver
from core.models import G2PlusPlus, model_values
from core.models.basket import BasketReader
from core.models.calibration import fit_model
from core.models.kind import ModelSettings
from core.models.kinds.g2pp import G2PlusPlusKind
from core.volatility.build import SurfaceBuilder
from tests.support.markets import ESTER, quotes, typed
from tests.support.options import SWAPTIONS, swaption, vols
from tests.support.quantlib import Market

SETTINGS = ModelSettings(errors="price")
AGREEMENT = 1e-7  # of notional


def check_prices(curves, parameters, helpers):
    """On each swaption as QuantLib's engine reads it: it expires at its start, and accrues by ACT/365F."""
    model = G2PlusPlus(curve=curves[INDEX], **parameters)
    for helper in helpers:
        swap = helper.underlying()
        start, end = swap.startDate().ISO(), f"{len(swap.fixedLeg())}Y"
        terms = {"expiry": start, "start": start, "end": end, "strike": swap.fixedRate(), "notional": 1}
        trade = typed(swaption(index=INDEX, option="receiver", fixed_day_count="ACT/365F", **terms))
        agree(model_values(model, curves, [trade])[trade.id], helper.modelValue(), AGREEMENT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=30)
    rates, usual, draw = quotes(INDEX), vols("SWAPTION"), random.Random(3)
    curves = build_curves(TODAY, "EUR", rates)
    surface = build_surfaces(curves, usual)[SWAPTIONS]
    builder = SurfaceBuilder(surface.plan, curves.context, Resolver(curves.plan.conventions))
    reader = BasketReader(SETTINGS)

    def refit(surface, last):
        return fit_model(G2PlusPlusKind(SETTINGS), reader.read([surface]), last, cold_every=10**9)

    fit = refit(builder.build(surface.values, curves), None)
    market, days = Market(TODAY, {}), [TODAY, *map(to_date, curves[INDEX].shape.knots)]
    factors = ql.DiscountCurve(
        list(map(ql.Date.from_date, days)), curves[INDEX].discount(days).tolist(), ql.Actual365Fixed()
    )
    for name in (INDEX, ESTER):
        market.curves[name].linkTo(factors)
    curve, live = market.curves[INDEX], {key: ql.SimpleQuote(vol) for key, vol in usual.items()}
    model, helpers = ql.G2(curve, *fit.parameters.values()), []
    for key, quote in live.items():
        legs = (
            market.indices[INDEX],
            ql.Period("1Y"),
            ql.Thirty360(ql.Thirty360.BondBasis),
            ql.Actual360(),
            curve,
        )
        rest = (ql.BlackCalibrationHelper.RelativePriceError, ql.nullDouble(), 1.0, ql.Normal)
        helpers.append(
            ql.SwaptionHelper(*map(ql.Period, key.split("/")[3:5]), ql.QuoteHandle(quote), *legs, *rest)
        )
        helpers[-1].setPricingEngine(ql.G2SwaptionEngine(model, 6.0, 16))

    def peer_refit():
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-6, 1e-6, 1e-6))

    check_prices(curves, fit.parameters, helpers)
    peer_refit()
    rows = []
    for _ in range(parser.parse_args().ticks):
        moved = {key: vol + draw.gauss(0, 2e-5) for key, vol in usual.items()}
        for key, vol in moved.items():
            live[key].setValue(vol)
        ours, fit = timed(
            refit, builder.build(np.array([moved[key] for key in surface.plan.keys]), curves), fit
        )
        theirs, _ = timed(peer_refit)
        rows.append(
            (ours, theirs, fit.error, np.sqrt(np.mean([each.calibrationError() ** 2 for each in helpers])))
        )
    medians = [statistics.median(column) for column in zip(*rows, strict=True)]
    print(f"{VERSIONS}; {len(rows)} refits to {len(helpers)} swaptions\n")
    print(f"{'':40}{'Tickcurve':>10}{'QuantLib':>10}{'ratio':>8}")
    print_row("Warm refit in ms, median", *medians[:2])
    print_row("RMS price error in bp of price, median", *(1e4 * each for each in medians[2:]))


if __name__ == "__main__":
    main()
