"""The nodes of quoted bonds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats
from core.bonds.analytics import figures
from core.bonds.flows import BondFlows
from core.bonds.keys import price_key, quoted_bond
from core.bonds.terms import Security
from core.bonds.trades import Bond, quoted_trade
from core.curves.calibration import Calibration
from core.curves.rows import Levels
from core.dates.days import to_date
from core.instruments.context import FlowContext
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason


class Price(NamedTuple):
    value: float
    today: int

    def hedge_trade(self, key: str, notional: float) -> Bond:
        return quoted_trade(key, self.value, self.today, notional)


class PriceNode(Node[Price]):
    """One bond's price, so that its age or a held tick marks only the books that hold the bond."""

    kind = "bond_price"

    def __init__(self, key: str, today: int, stale_after: float) -> None:
        self.name, self.quotes, self.stale_after, self._today = key, (key,), stale_after, today

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Price | None
    ) -> Price:
        return Price(quotes[self.name], self._today)

    def publish(self, result: Price | None) -> list[Published]:
        return []


class Table(NamedTuple):
    flows: BondFlows
    quotes: Floats
    columns: dict[str, Floats]


class TableNode(Node[Table]):
    """The figures of all of a currency's quoted bonds."""

    kind = "bonds"
    throttled = True

    def __init__(
        self,
        currency: str,
        bonds: Mapping[str, Security],
        context: FlowContext,
        curve_nodes: frozenset[str],
        stale_after: float,
    ) -> None:
        self.name, self.upstream, self.stale_after = (
            f"bonds/{currency}",
            tuple(sorted(curve_nodes)),
            stale_after,
        )
        self._context = context
        live = {name: bond for name, bond in bonds.items() if not untradable(bond, context.today)}
        self._unused = {
            price_key(name): untradable(bond, context.today)
            for name, bond in bonds.items()
            if name not in live
        }
        self.quotes, self._bonds = tuple(map(price_key, live)), list(live.values())

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Calibration], previous: Table | None
    ) -> Table:
        curves = {name: curve for each in upstream.values() for name, curve in each.curves.items()}
        context = replace(self._context, curves=frozenset(curves))
        if previous is not None and context == self._context:
            flows = previous.flows
        else:
            self._context, flows = context, BondFlows(self._bonds, context)
        amounts = flows.amounts(Levels.of(curves, [name for name in flows.indices if name in curves]))
        prices = np.array([quotes[key] for key in self.quotes])
        dirty = prices + np.where([bond.quoted_dirty for bond in self._bonds], 0.0, amounts.accrued)
        dirty[list(flows.errors)] = np.nan
        columns = figures(flows, amounts, dirty, curves, context)
        return Table(flows, prices, columns | {"accrued": dirty - columns["clean_price"]})

    def caveats(self, result: Table) -> tuple[Reason, ...]:
        fixings = sorted(set(result.flows.estimated.values()))
        return tuple(Reason("estimated_fixing", f"{self.name} estimates {each}") for each in fixings)

    def publish(self, result: Table | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, {}, Fit(None), listed_unused(self._unused))]
        values: dict[str, Any] = {
            "ids": list(map(quoted_bond, self.quotes)),
            "settlement": [str(to_date(day)) for day in result.flows.settlement.tolist()],
            **{name: column.tolist() for name, column in result.columns.items()},
        }
        fit = Fit(0.0, self.quotes, result.quotes.tolist(), [0.0] * len(self.quotes))
        unused = self._unused | {self.quotes[row]: why for row, why in result.flows.errors.items()}
        return [Published(self.name, self.kind, values, fit, listed_unused(unused))]


def untradable(bond: Security, today: int) -> str:
    """Why its price means nothing any more, if that is so."""
    settlement = bond.settlement(today)
    if settlement < bond.repaid:
        return ""
    return f"it is repaid on {to_date(bond.repaid)}, and a trade would settle on {to_date(settlement)}"
