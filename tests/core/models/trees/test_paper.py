"""The tables of Hull and White, Multi-curve Modelling Using Trees."""

import numpy as np
import pytest

from core.models.trees.lattice import Dynamics, Factor, Lattice
from core.models.trees.placement import Placement
from core.models.trees.rights import Bonds, Right, Spreads
from core.models.trees.shapes import Shape
from tests.support.bermudans import LOW_RATES, TABLE_1, annual_receiver, on_tree

LOGNORMAL = Shape("lognormal")

# Each level's rows run from the highest OIS rate down.
TABLE_5 = {
    1: [[260, 1040, 342], [1040, 4487, 1040], [342, 1040, 260]],
    2: [
        [4, 37, 89, 51, 8],
        [45, 443, 1064, 516, 61],
        [112, 1100, 2620, 1100, 112],
        [61, 518, 1070, 445, 46],
        [8, 52, 90, 37, 4],
    ],
    3: [
        [1, 16, 85, 163, 109, 27, 2],
        [5, 94, 496, 932, 551, 116, 7],
        [12, 197, 1016, 1849, 1016, 197, 12],
        [8, 117, 557, 941, 501, 95, 5],
        [2, 28, 111, 167, 87, 17, 1],
    ],
}
TABLE_7 = {2: (670, 310), 4: (564, 312), 8: (621, 313), 16: (592, 313), 32: (596, 313)}
CORRELATIONS_8 = (-0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75)
TABLE_8 = {
    0.05: (141, 142, 142, 143, 143, 144, 144),
    0.10: (193, 194, 195, 195, 196, 196, 197),
    0.15: (250, 252, 253, 254, 254, 255, 256),
    0.20: (308, 309, 311, 313, 314, 316, 317),
    0.25: (367, 369, 371, 373, 374, 376, 377),
}
CORRELATIONS_9 = (-0.5, -0.25, -0.1, 0, 0.1, 0.25, 0.5)
SHORT, LONG = (3, 5, 0.015), (5, 10, 0.03)
TABLE_9 = {
    (SHORT, 0.0): (398,) * 7,
    (SHORT, 0.3): (333, 371, 393, 407, 421, 441, 473),
    (SHORT, 0.5): (310, 373, 407, 429, 449, 480, 527),
    (SHORT, 0.7): (309, 389, 432, 459, 485, 522, 580),
    (LONG, 0.0): (2217, *(2218,) * 6),
    (LONG, 0.3): (2100, 2164, 2201, 2225, 2248, 2283, 2339),
    (LONG, 0.5): (2031, 2141, 2203, 2242, 2280, 2335, 2421),
    (LONG, 0.7): (1980, 2134, 2218, 2271, 2321, 2392, 2503),
}


def table_2(steps, volatility=0.2, correlation=0.05):
    rate, spread = Factor(0.22, 0.25, LOGNORMAL), Factor(0.1, volatility, LOGNORMAL)
    return Dynamics(rate, spread, correlation, steps, smooth=False)


def call_on_spread(years):
    """Pays 100 times the spread over 0.002, as that is set."""
    expiry, last = np.array([years], float), np.zeros(1, np.int64)
    paid, ois = 100 * np.exp(TABLE_1.log(expiry)), np.expm1(TABLE_1.log(expiry) - TABLE_1.log(expiry + 1))
    spreads = Spreads(last, expiry, expiry, expiry + 1, paid, 0.033 + 0.0022 * expiry - ois)
    return Right(expiry, Bonds(last, expiry, -0.002 * paid), spreads)


def table_8(volatility, correlation):
    return 1e4 * on_tree(table_2(32, volatility, correlation), TABLE_1, call_on_spread(5)).value


def table_9(swap, volatility, correlation):
    rate, spread = Factor(0.1, 0.015, Shape("piecewise")), Factor(0.4, volatility, LOGNORMAL)
    dynamics = Dynamics(rate, spread, correlation, 32, smooth=False)
    return 1e3 * on_tree(dynamics, LOW_RATES, annual_receiver(*swap)).value


def test_table_5_of_arrow_debreu_prices():
    lattice = Lattice(table_2(2), TABLE_1, np.array([1.5]), 2.5)
    for level, printed in TABLE_5.items():
        found = 1e4 * lattice.prices(level)[::-1]
        assert found[found > 0] == pytest.approx(np.ravel(printed), abs=0.51)


def test_the_spread_is_shifted_as_in_the_three_step_example():
    lattice = Lattice(table_2(2), TABLE_1, np.array([1.5]), 2.5)
    nodes = [Placement(lattice, call_on_spread(step / 2)).coupons[0].spreads for step in range(4)]
    shifts = [np.log(each[len(each) // 2]) for each in nodes]
    assert shifts == pytest.approx([-6.493, -6.459, -6.426, -6.395], abs=5e-4)


@pytest.mark.parametrize("steps", TABLE_7)
def test_table_7_of_convergence(steps):
    short, long = (on_tree(table_2(steps), TABLE_1, call_on_spread(years)).value for years in (1.5, 5))
    assert (1e5 * short, 1e4 * long) == pytest.approx(TABLE_7[steps], abs=1)


def test_corners_of_tables_8_and_9():
    assert (table_8(0.05, 0.75), table_8(0.25, -0.75)) == pytest.approx((144, 367), abs=1)
    assert (table_9(SHORT, 0.7, 0.5), table_9(LONG, 0.7, -0.5)) == pytest.approx((580, 1980), abs=1)


@pytest.mark.history
@pytest.mark.parametrize("volatility", TABLE_8)
def test_table_8_of_spread_options(volatility):
    assert [table_8(volatility, each) for each in CORRELATIONS_8] == pytest.approx(TABLE_8[volatility], abs=1)


@pytest.mark.history
@pytest.mark.parametrize(("swap", "volatility"), TABLE_9)
def test_table_9_of_bermudans(swap, volatility):
    """The paper prints both 2.217 and 2.218 for one number, so its last digit can be out by more than one."""
    found = [table_9(swap, volatility, each) for each in CORRELATIONS_9]
    assert found == pytest.approx(TABLE_9[swap, volatility], abs=1.5)
