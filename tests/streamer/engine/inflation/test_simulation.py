"""Every trade with a model, and every trade on two economies, against a simulation of both.

Each batch of paths prices the quoted instruments too. The engine is given those quotes, and must give back
the batch's price of each trade; the standard error is that of the difference, over the batches.
"""

from datetime import date
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from tests.support.desk import Desk
from tests.support.inflation import AT_ONCE, CPI, HICP, swap_key

BATCHES, PATHS = 12, 3000
DRIFTS = [[-0.3, 0.1, -0.02], [0.05, -0.2, 0.01]], [[-0.1, 0.0, 0.0], [0.0, -0.15, 0.0]]
VOLS = np.array([0.02, 0.018, 0.04, 0.022, 0.015, 0.03, 0.15])
OWN = [0.5, 0.2, -0.3], [0.6, -0.1, 0.2]
ACROSS, WITH_FX = (
    np.array([[0.4, 0.2, 0.1], [0.1, 0.3, -0.1], [0, -0.1, 0.3]]),
    [-0.2, -0.3, 0.4, 0.2, 0.3, -0.2],
)
CONFIG = f"""[fx.pairs."EUR/USD"]
zero_basis = true
calendar = "WEEKENDS"
[real_exchange.{HICP}-{CPI}]
fx_vol = {VOLS[6]}
domestic_correlations = {WITH_FX[:3]}
foreign_correlations = {WITH_FX[3:]}
cross_correlations = {ACROSS.tolist()}
tenors = ["3Y"]
""" + "".join(
    f"""[inflation.{name}]
calendar = "WEEKENDS"
bond_frequency = "1Y"
[inflation.{name}.model]
nominal_vol = {vols[0]}
real_vol = {vols[1]}
index_vol = {vols[2]}
correlations = {own}
nominal_drift = {drift[0]}
real_drift = {drift[1]}
"""
    for name, vols, own, drift in zip((HICP, CPI), (VOLS, VOLS[3:]), OWN, DRIFTS, strict=True)
)
# The state: each economy's nominal rate, real rate and log index; the log FX rate; the log bank account.
HOME, ABROAD, FX, BANK = 2, 5, 6, 7
YEARS = range(1, 5)


def day(year, month, number):
    return (date(2026 + year, month, number) - date(2026, 6, 15)).days


# Spot is 17 June 2026, and its next four anniversaries are Thursday, Saturday, Sunday and Monday.
PAID = [2, day(1, 6, 17), day(2, 6, 19), day(3, 6, 18), day(4, 6, 17)]
FIXED = [0, day(1, 6, 15), day(2, 6, 15), day(3, 6, 14), day(4, 6, 13)]
MARCH, APRIL = ([max(day(year, month, 15), 0) for year in range(5)] for month in (3, 4))
APRILS_SHARE = 16 / 30


def dynamics():
    """Under the domestic measure: the drift matrix, the constant drift and the covariance."""
    own = [np.array([[1, a, b], [a, 1, c], [b, c, 1]]) for a, b, c in OWN]
    correlation = block_diag(np.block([[own[0], ACROSS], [ACROSS.T, own[1]]]), 1.0)
    correlation[6, :6] = correlation[:6, 6] = WITH_FX
    noise = correlation * np.outer(VOLS, VOLS)
    drift = block_diag(*([*each, [1, -1, 0]] for each in DRIFTS), np.zeros((2, 2)))
    drift[FX, [0, 3]], drift[BANK, 0] = (1, -1), 1
    constant = np.array([0.005, 0.002, 0, 0.004, 0.002, 0, 0, 0])
    constant[[HOME, ABROAD, FX]] -= np.diag(noise)[[HOME, ABROAD, FX]] / 2
    constant[3:6] -= noise[3:6, FX]  # the foreign factors are seen from the other currency
    return drift, constant, noise


def simulated():
    """The state by day; (factors, paths). Noise enters in the middle of steps of up to two months."""
    (drift, constant, noise), draw = dynamics(), np.random.default_rng(7)
    days, root = sorted({*PAID, *FIXED, *MARCH, *APRIL, *range(0, PAID[-1], 61)}), np.linalg.cholesky(noise)
    states = {0: np.tile([[0.02], [0.015], [0], [0.035], [0.012], [0], [np.log(0.85)], [0]], BATCHES * PATHS)}
    for first, last in pairwise(days):
        step = (last - first) / 365
        half = expm(drift * step / 2)
        middle = half @ states[first] + constant[:, None] * step
        shocks = draw.standard_normal((7, BATCHES * PATHS // 2))
        middle[:7] += np.sqrt(step) * root @ np.stack([shocks, -shocks], axis=2).reshape(7, -1)
        states[last] = half @ middle
    return states


class Batch:
    """Lists are by anniversary. Indices are 100 today, and everything is in euros."""

    def __init__(self, states, number):
        self.states = {
            each: state[:, number * PATHS : (number + 1) * PATHS] for each, state in states.items()
        }
        self.deflator = [np.exp(-self.at(each, BANK)) for each in PAID]
        self.dollar = [np.exp(self.at(each, FX)) for each in PAID]
        self.home = [np.exp(self.at(each, HOME)) for each in MARCH]
        self.abroad = [
            (1 - APRILS_SHARE) * np.exp(self.at(one, ABROAD)) + APRILS_SHARE * np.exp(self.at(two, ABROAD))
            for one, two in zip(MARCH, APRIL, strict=True)
        ]
        # A rate is fixed for value two business days later.
        self.fixing = [
            np.exp(self.at(fixed, FX) + (self.at(fixed, 0) - self.at(fixed, 3)) * (paid - fixed) / 365)
            for fixed, paid in zip(FIXED, PAID, strict=True)
        ]
        self.spot = self.value(0, self.dollar[0]) / self.value(0, 1)
        self.fixing[0] = self.spot
        self.real = [
            fx * abroad / home for fx, abroad, home in zip(self.fixing, self.abroad, self.home, strict=True)
        ]

    def at(self, when, factor):
        return self.states[when][factor]

    def value(self, year, payoff):
        return np.mean(self.deflator[year] * payoff)

    def quotes(self):
        quotes = {"FX/RATE/EUR/USD": 1 / self.spot}
        for year, paid in enumerate(PAID):
            when = date.fromordinal(date(2026, 6, 15).toordinal() + paid)
            euro, dollar = self.value(year, 1), self.value(year, self.dollar[year])
            quotes[f"DISCOUNT/RATE/EUR/EUR-ESTER/{when}"] = euro
            quotes[f"DISCOUNT/RATE/USD/USD-SOFR/{when}"] = dollar / 0.85
            if year:
                growths = self.value(year, self.home[year]) / euro, self.foreign_bond(year) / dollar
                for name, growth in zip((HICP, CPI), growths, strict=True):
                    quotes[swap_key(name, f"{year}Y")] = growth ** (1 / year) - 1
        return quotes

    def foreign_bond(self, year):
        return self.value(year, self.dollar[year] * self.abroad[year])

    def seen(self, year, readings):
        """On each path, the mean given that anniversary of ``exp`` of a sum of (day, factor, sign)."""
        drift, now = dynamics()[0], PAID[year]
        loading = sum(sign * expm(drift * (when - now) / 365)[factor] for when, factor, sign in readings)
        shape = np.exp(loading @ self.states[now])
        return (
            shape
            * np.exp(sum(sign * self.at(when, factor) for when, factor, sign in readings)).mean()
            / shape.mean()
        )

    def prices(self):
        """For a notional of 1."""
        value, real, home = self.value, self.real, self.home
        exchanges = [self.foreign_bond(year) / 0.8 - value(year, home[year]) for year in YEARS]
        bank = (PAID[4], BANK, -1)
        foreign = sum(
            share * self.seen(2, [bank, (PAID[4], FX, 1), (month[4], ABROAD, 1)])
            for month, share in ((MARCH, 1 - APRILS_SHARE), (APRIL, APRILS_SHARE))
        )
        gain = foreign / 0.8 - self.seen(2, [bank, (MARCH[4], HOME, 1)])
        coupons = sum(0.03 * self.foreign_bond(k) / 0.8 - 0.01 * value(k, home[k]) for k in (3, 4))
        return {
            "year on year": sum(value(k, home[k] / home[k - 1] - 1.01) for k in YEARS),
            "forward start": value(4, home[4] / home[2] - 1.01**2),
            "floored bond": value(4, np.maximum(home[4], 1)),
            "bond forward": gain.mean() + coupons,
            "fx swap": sum(exchanges),
            "call": np.maximum(gain, 0).mean(),
            "put": np.maximum(-gain, 0).mean(),
            "call at maturity": value(3, np.maximum(self.dollar[3] * self.abroad[3] / 0.8 - home[3], 0)),
            "relative": value(4, real[4] / real[0] - 1.01**4),
            "relative, forward start": value(4, real[4] / real[1] - 1.01**3),
            "relative, year on year": sum(value(k, real[k] / real[k - 1] - 1.01) for k in YEARS),
            "relative, from abroad": value(4, self.dollar[4] * (real[0] / real[4] - 1.01**4)) / 0.85,
            "forward rate": self.foreign_bond(3) / value(3, home[3]),
            "expected rate": value(3, real[3]) / value(3, 1),
            "vol": np.log(real[3]).std() * np.sqrt(365 / PAID[3]),
        }


SWAP, EXCHANGE = {"side": "pay", "rate": 0.01}, {"side": "buy", "exchange_rate": 0.8, "interpolated": False}
MODELLED, PAIR = SWAP | {"model": "three-factor"}, {"foreign_index": CPI}
OPTION = EXCHANGE | PAIR | {"type": "linked_fx_option", "option": "call", "expiry": "2028-06-19"}
RELATIVE = SWAP | PAIR | {"type": "zc_relative_inflation_swap"}
TRADES = {
    "year on year": MODELLED | {"type": "yoy_inflation_swap"},
    "forward start": MODELLED | {"type": "zc_inflation_swap", "start": "2028-06-17"},
    "floored bond": {"type": "linked_bond", "side": "buy", "coupon": 0, "floor": True, "interpolated": False},
    "bond forward": EXCHANGE
    | PAIR
    | {"type": "linked_bond_forward", "expiry": "2028-06-19", "coupon": 0.01, "foreign_coupon": 0.03},
    "fx swap": EXCHANGE | PAIR | {"type": "linked_fx_swap"},
    "call": OPTION,
    "put": OPTION | {"option": "put"},
    "call at maturity": OPTION | {"expiry": "2029-06-18", "end": "2029-06-17"},
    "relative": RELATIVE,
    "relative, forward start": RELATIVE | {"start": "2027-06-17"},
    "relative, year on year": RELATIVE | {"type": "yoy_relative_inflation_swap"},
    "relative, from abroad": RELATIVE | {"index": CPI, "foreign_index": HICP},
}


@cache
def compared():
    """By name, for each batch: the engine's number and the simulation's."""
    desk, states, found = Desk(AT_ONCE + CONFIG), simulated(), {}
    desk.fix({name: {"2026-03-01": 100.0, "2026-04-01": 100.0} for name in (HICP, CPI)})
    common = {"book": "B", "index": HICP, "notional": 1.0, "start": "2026-06-17", "end": "2030-06-17"}
    desk.book(*(common | terms | {"id": name} for name, terms in TRADES.items()))
    desk.book(common | SWAP | {"id": "no model", "type": "yoy_inflation_swap"})
    for number in range(BATCHES):
        batch = Batch(states, number)
        desk.tick(batch.quotes()).cycle()
        assert desk.books["B"]["status"] == "ok"
        rates, expected = desk.parameters[f"{HICP}-{CPI}"]["values"], batch.prices()
        ours = {name: row["pv"] for name, row in desk.trades().items()}
        ours |= {
            "forward rate": rates["forward"][0],
            "expected rate": rates["expected"][0],
            "vol": rates["vols"][0],
        }
        forward = batch.foreign_bond(4) / batch.value(4, batch.home[4]) / batch.real[0].mean()
        ours["equation 4.57"] = forward - batch.value(4, 1.01**4)
        ours["no convexity"] = batch.value(4, forward - 1.01**4)
        expected |= dict.fromkeys(("equation 4.57", "no convexity"), expected["relative"])
        expected["no model"] = expected["year on year"]
        for name, value in expected.items():
            found.setdefault(name, []).append((ours[name], value))
    return {name: np.array(pairs) for name, pairs in found.items()}


def miss(name):
    """The mean difference, and its standard error."""
    differences = compared()[name] @ [1, -1]
    return differences.mean(), differences.std(ddof=1) / np.sqrt(BATCHES)


@pytest.mark.parametrize("name", [*TRADES, "forward rate", "expected rate", "vol"])
def test_the_price_is_the_simulations(name):
    difference, error = miss(name)
    assert abs(difference) < 3 * error + 1e-12
    assert error < 2e-3


@pytest.mark.parametrize("name", ["equation 4.57", "no convexity", "no model"])
def test_the_simulation_tells_a_price_without_convexity_from_the_right_one(name):
    difference, error = miss(name)
    assert abs(difference) > 10 * error
