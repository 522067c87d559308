"""The FX trades of one book and currency, summed over atoms so that a tick touches none of them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from core.arrays import Floats, times
from core.fx.atoms import FxLayout, FxTable, fx_atom_map
from core.fx.binding import Binding
from core.fx.book_risk import fx_book_value
from core.fx.flows import compile_fx_flows, joined_flows
from core.fx.market import FxMarket, fx_market
from core.fx.position import FxPosition
from core.instruments.context import FlowContext
from core.portfolio.family import with_fx_rates
from core.portfolio.values import BookValue, Markets, TradeValues, furthest


class FxBlock:
    """Its rows depend on the date and the fixings alone, and are bound to whatever is quoted."""

    def __init__(self, positions: Sequence[FxPosition], context: FlowContext) -> None:
        self.positions = positions
        self.ids = [each.id for each in positions]
        self._context = FlowContext(context.today, context.fixings)
        self._table = FxTable()
        self.flows = compile_fx_flows(positions, self._table, self._context)
        self._first_size = self._table.size
        self._binding: Binding | None = None
        self._alone = FxBook([self])

    def revised(self, positions: Sequence[FxPosition]) -> "FxBlock | None":
        """With only the new trades compiled. It takes over this block's atoms, which can only grow."""
        rows = {id(each): row for row, each in enumerate(self.positions)}
        kept = [rows[id(each)] for each in positions if id(each) in rows]
        if self._table.size > 2 * self._first_size or 2 * len(kept) < len(positions):
            return None
        new = [each for each in positions if id(each) not in rows]
        block = copy(self)
        block.positions = [*(self.positions[row] for row in kept), *new]
        block.ids = [each.id for each in block.positions]
        block.flows = joined_flows(self.flows, kept, compile_fx_flows(new, self._table, self._context))
        block._alone = FxBook([block])
        return block

    def value(self, markets: Markets) -> BookValue:
        return self._alone.value(markets)

    def trade_values(self, markets: Markets) -> TradeValues:
        market = fx_market(markets)
        bound = self.bound_to(market)
        atoms = bound.atoms.state(market.z).values
        pv = np.where(bound.priced, times(self.flows.value, atoms), np.nan)
        annuity = times(self.flows.annuity, atoms)
        rates: Floats = np.array([each.rate for each in self.positions])
        par = rates - pv / np.where(annuity != 0, annuity, np.nan)
        values = TradeValues(self.ids, pv, par, [bound.errors.get(row) for row in range(len(pv))])
        return with_fx_rates(values, np.array([not each.legs for each in self.positions]))

    def cash_due(self, markets: Markets, until: int) -> float:
        """Cash in another currency is converted at the forward for its day."""
        market, table = fx_market(markets), FxTable()
        flows = compile_fx_flows(self.positions, table, replace(self._context, until=until))
        cash = times(flows.value, fx_atom_map(table, market.layout).state(market.z).values)
        return float(cash[self.bound_to(market).priced].sum())

    def bound_to(self, market: FxMarket) -> Binding:
        bound = self._binding
        if bound is None or bound.layout is not market.layout or bound.flows is not self.flows:
            bound = self._binding = Binding(self.flows, self._table, market, bound)
        return bound


class FxBook:
    """The blocks' gradients are added up, and then carried to the quotes once."""

    def __init__(self, blocks: Sequence[FxBlock]) -> None:
        self._blocks = blocks
        self._layout: FxLayout | None = None

    def value(self, markets: Markets) -> BookValue:
        market = fx_market(markets)
        if self._layout is not market.layout:
            self._outline(market)
        pv, gradient = 0.0, np.zeros(market.layout.size)
        for each in self._bindings:
            value, slopes = each.exposure.value_and_gradient(each.atoms.state(market.z))
            pv, gradient = pv + value, gradient + slopes
        valued = fx_book_value(markets, market, self, pv, gradient)
        trades = sum(len(each.ids) for each in self._blocks)
        return valued._replace(trades=trades, errors=self._errors, estimated=self._estimated)

    def _outline(self, market: FxMarket) -> None:
        self._bindings = bindings = [each.bound_to(market) for each in self._blocks]
        self.last_days = furthest(*(each.last_days for each in bindings))
        self.reads, self.lacking, self.unquoted, self.discount_curves = (
            set[str]().union(*(getattr(each, name) for each in bindings))
            for name in ("reads", "lacking", "unquoted", "discount_curves")
        )
        self._errors: dict[str, str] = {}
        self._estimated: dict[str, str] = {}
        for block, bound in zip(self._blocks, bindings, strict=True):
            self._errors |= {block.ids[row]: error for row, error in bound.errors.items()}
            estimated = block.flows.estimated.items()
            self._estimated |= {block.ids[row]: fixing for row, fixing in estimated if bound.priced[row]}
        self._layout = market.layout
