"""Netting sets on a desk, and the paper's equations simulated plainly, with none of the product's code."""

import csv
import json
from pathlib import Path

import numpy as np

from tests.support.desk import Desk
from tests.support.markets import SIX, THREE, swap

EXAMPLE = Path(__file__).parents[2] / "examples" / "cva"
QUOTES = {
    row["key"]: float(row["value"])
    for row in csv.DictReader((EXAMPLE / "quotes.csv").read_text().splitlines())
}
CURVES_AND_CDS = {key: value for key, value in QUOTES.items() if not key.startswith("SWAPTION")}

HULL_WHITE = {
    "reversion_1": 0.6,
    "volatility_1": 0.008,
    "reversion_2": 0.04,
    "volatility_2": 0.0105,
    "correlation": -0.6,
}
CHEYETTE = HULL_WHITE | {
    "variance_volatility": 0.7,
    "variance_correlation_1": 0,
    "variance_correlation_2": 0.3,
}
MORENI = CHEYETTE | {"tenor_exponent_1": -0.1, "tenor_exponent_2": -0.25}
FORMS = {"multi-curve-hjm": HULL_WHITE, "cheyette": CHEYETTE, "moreni-pallavicini": MORENI}
# Every parameter away from its default
GENERAL = MORENI | {
    "variance_correlation_1": -0.3,
    "variance_reversion": 0.4,
    "variance_start": 1.3,
    "variance_volatility_ratio": 1.5,
    "variance_volatility_decay": 0.8,
    "tenor_shift": 0.2,
}
RISKY = {"reversion": 0.3, "level": 0.04, "volatility": 0.15, "start": 0.012}
SAFE = {"reversion": 0.3, "level": 0.012, "volatility": 0.08, "start": 0.004}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {toml(each)}" for name, each in value.items()) + "}"
    return json.dumps(value)


def config(form="multi-curve-hjm", parameters=None, **terms):
    """One netting set, ACME, under a model whose parameters are all fixed."""
    bounds = {name: [value, value] for name, value in (parameters or FORMS[form]).items()}
    usual = {"books": ["rates"], "model": f"EUR-{form}", "counterparty": {"name": "ACME"}, "paths": 200}
    return (
        f"slow_lane.default_models = []\nmodels.EUR-{form}.bounds = {toml(bounds)}\n"
        f"netting_sets.ACME = {toml(usual | terms)}\n"
    )


def parties(counterparty, investor):
    """With these correlations."""
    return {
        "counterparty": {"name": "ACME", "correlation": counterparty, "intensity": RISKY},
        "investor": {"name": "BANK", "correlation": investor, "intensity": SAFE},
    }


def netting_desk(text, trades, quotes=CURVES_AND_CDS, fixings=None):
    desk = Desk(text, live=False).tick(quotes).fix(fixings or {}).book(*trades)
    desk.cycle()
    assert not desk.rejects
    return desk


def values(desk):
    return desk.parameters["ACME-cva"]["values"]


def basis_swap(trade_id="B1", **terms):
    trade = swap(trade_id, type="basis_swap", index=THREE, other_index=SIX, side="receive", spread=0.0011)
    return {name: value for name, value in trade.items() if name != "rate"} | terms


class Euler:
    """Euler's scheme under the risk-neutral measure, for Bormetti et al.'s equations 10, 12 and 13."""

    def __init__(self, model, paths, seed):
        self.model, self.random, self.time = model, np.random.default_rng(seed), 0.0
        self.a = np.array([[model.reversion_1], [model.reversion_2]])
        self.x, self.y, self.integral = np.zeros((2, paths)), np.zeros((2, 2, paths)), np.zeros(paths)
        self.v = np.full(paths, model.variance_start)

    def step(self, time):
        """Returns the shock of the ten-year zero rate."""
        m, dt, v = self.model, time - self.time, np.maximum(self.v, 0)
        root = np.array([[1, 0], [m.correlation, np.sqrt(1 - m.correlation**2)]])
        root *= [[m.volatility_1], [m.volatility_2]]
        z = self.random.standard_normal((3, len(v)))
        one, other = m.variance_correlation_1, m.variance_correlation_2
        own = one * z[0] + np.sqrt(1 - one**2) * (other * z[1] + np.sqrt(1 - other**2) * z[2])
        fading = np.exp(-m.variance_volatility_decay * self.time)
        nu = m.variance_volatility * (1 + (m.variance_volatility_ratio - 1) * fading)
        moves = (self.y.sum(axis=1) - self.a * self.x) * dt + np.sqrt(v * dt) * (root @ z[:2])
        self.integral += (self.x + moves / 2).sum(axis=0) * dt
        self.x += moves
        self.y += ((root @ root.T)[:, :, None] * v - (self.a + self.a.T)[:, :, None] * self.y) * dt
        self.v += m.variance_reversion * (1 - v) * dt + nu * np.sqrt(v * dt) * own
        self.time = time
        along = self._between(time, time + 10) @ root
        return along @ z[:2] / np.linalg.norm(along)

    def bond(self, pay):
        """Discounted to today along the path, and over its price today."""
        g = self._between(self.time, pay)
        return np.exp(-self.integral - g @ self.x - self._form(g, g) / 2)

    def forward(self, start, end, today):
        """The simple rate that is ``today`` now."""
        m, x = self.model, end - start
        g = np.exp(x * np.array([m.tenor_exponent_1, m.tenor_exponent_2])) * self._between(start, end)
        shift = np.exp(-m.tenor_shift * x) / x
        return (shift + today) * np.exp(
            g @ self.x + self._form(g, self._between(self.time, end) - g / 2)
        ) - shift

    def _between(self, start, end):
        a = self.a[:, 0]
        return (np.exp(-a * (start - self.time)) - np.exp(-a * (end - self.time))) / a

    def _form(self, left, right):
        return np.outer(left, right).ravel() @ self.y.reshape(4, -1)
