"""Options on real schedules as the models receive them, and a check against simulation."""

import numpy as np

from core import build_curves
from core.curves.rows import Levels, Rows
from core.instruments.atoms import AtomTable
from core.instruments.underlyings import compile_underlyings
from core.models.discounts import Discounts
from core.models.kind import Claim
from core.models.option_flows import FlowLayout
from core.portfolio.valuation import checked_positions
from tests.support.markets import ESTER, SIX, TODAY, fixings, quotes, typed

CURVES = build_curves(TODAY, "EUR", quotes(ESTER, SIX), fixings=fixings(ESTER, SIX))


def claim(trade):
    """For a unit of notional."""
    (position,), table = checked_positions(CURVES, [typed(trade | {"notional": 1.0})]), AtomTable()
    under = compile_underlyings([position], table, CURVES.context)
    count, ((strike, put, _),) = len(under.owner), position.rights
    rows = Rows(table, [under.flows.value], np.zeros(count, np.int64), 1)
    atoms = rows.at(Levels(CURVES.layout, CURVES.coefficients))[1].values
    layout = FlowLayout(table, under, np.arange(count), position, CURVES.context.today)
    discounts = Discounts.of(CURVES[ESTER], layout.days)
    flows = layout.flows(atoms, np.full(count, strike), np.full(count, 1.0 - 2 * put), discounts)
    return Claim(position.product, flows, discounts)


def bumped_slopes(kind, values, held, step=1e-5):
    """By the first coupon's growth, and by a tilt of the discount curve; with what the model says of each."""
    flows, discounts = held.flows, held.discounts
    first, tilt = np.arange(len(flows.floating.growth)) == 0, discounts.years

    def value(growth, rate):
        moved = flows._replace(
            floating=flows.floating._replace(growth=flows.floating.growth + growth * first)
        )
        curve = discounts._replace(logs=discounts.logs + rate * tilt)
        return kind.value(values, held._replace(flows=moved, discounts=curve), False).pv

    found = kind.value(values, held, True)
    bumped = [(value(*move) - value(*-move)) / (2 * step) for move in step * np.eye(2)]
    return bumped, [found.by_growth[0], found.by_logs @ tilt]


def assert_simulated(samples, expected, precision):
    """Within four standard errors, each of which is at most ``precision``. Samples are independent."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    gap = np.abs(samples.mean(axis=0) - expected)
    assert np.all(error <= precision), error
    assert np.all(gap <= 4 * error), gap / error
