"""Bond prices as the quotes that a curve is fitted to."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats, sparse
from core.bonds.flows import FACE, BondFlows
from core.bonds.keys import price_key
from core.bonds.terms import Security
from core.bonds.trades import Bond, quoted_trade
from core.bonds.yields import yields
from core.curves.atom_map import Layout
from core.curves.group import BASIS_POINT
from core.fitted.settings import Errors
from core.fitted.targets import Measured, Targets
from core.instruments.context import FlowContext


class BondTargets(Targets):
    """Fixed bonds that can still be traded. A price is for its bond's own settlement day."""

    def __init__(self, bonds: Mapping[str, Security], context: FlowContext) -> None:
        self.keys, self.today = tuple(map(price_key, bonds)), context.today
        self.flows = flows = BondFlows(list(bonds.values()), context)
        self.amounts, self.accrued, _ = flows.amounts()
        self._unquoted = np.where([bond.quoted_dirty for bond in flows.bonds], 0.0, self.accrued)
        self.last_days = np.array([bond.repaid for bond in flows.bonds])
        self.days, places = np.unique([context.today, *flows.settlement, *flows.pay], return_inverse=True)
        count, size = len(bonds), len(self.days)
        # The last atoms are growth to settlement, which stays right where today's factor is not one.
        settled, rows = size + np.arange(count), np.arange(size + count)
        self.own = sparse(
            np.append(np.ones(len(rows)), -np.ones(count)),
            np.append(rows, settled),
            np.concatenate([np.arange(size), places[1 : 1 + count], np.zeros(count, np.int64)]),
            (len(rows), size),
        )
        self.above = np.zeros((count, len(rows)))
        np.add.at(self.above, (flows.owner, places[1 + count :]), self.amounts * flows.bought)
        self.below = np.eye(count, len(rows), size)
        self.live, self.layout = np.zeros((len(rows), 0)), Layout(())

    def ratios(self, quotes: Floats) -> tuple[Floats, Floats]:
        dirty = quotes + self._unquoted
        return dirty, -BASIS_POINT * dirty * yields(self.flows, self.amounts, dirty).duration

    def measure(self, ratios: Floats, errors: Errors) -> Measured:
        if errors == "price":
            return Measured(ratios / FACE, np.full(len(ratios), 1 / FACE), np.zeros(len(ratios)))
        if errors == "log_price":
            return Measured(np.log(ratios), 1 / ratios, -1 / ratios**2)
        found = yields(self.flows, self.amounts, ratios)
        slope = -1 / (found.duration * ratios)
        return Measured(found.rate, slope, slope**2 * found.convexity / found.duration)

    def hedge_values(self, below: Floats) -> Floats:
        return np.full(len(below), 1 / FACE)  # a hedge is marked at its price

    def quoted(self, ratios: Floats) -> Floats:
        return ratios - self._unquoted

    def hedge_trade(self, row: int, quotes: Floats, notional: float) -> Bond:
        return quoted_trade(self.keys[row], float(quotes[row]), self.today, notional)
