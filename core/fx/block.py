"""The FX trades of one book and currency, summed over atoms so that a tick touches none of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import Floats, times
from core.dates.days import add_months, to_date
from core.errors import InputError
from core.fx.atoms import FxLayout, FxTable, fx_atom_map
from core.fx.binding import Binding
from core.fx.buckets import foreign_risks, fx_risks
from core.fx.flows import compile_fx_flows
from core.fx.market import MARKET_NODE, FxMarket
from core.fx.position import FxPosition
from core.fx.spots import spot_node
from core.instruments.context import FlowContext
from core.portfolio.family import book_value
from core.portfolio.values import BookValue, Markets, Note, TradeValues, furthest


class FxBlock:
    """Its rows depend on the date and the fixings alone, and are bound to whatever is quoted."""

    def __init__(self, positions: Sequence[FxPosition], context: FlowContext) -> None:
        self.positions = positions
        self.ids = [each.id for each in positions]
        self._context = FlowContext(context.today, context.fixings)
        self._table = FxTable()
        self.flows = compile_fx_flows(positions, self._table, self._context)
        self._binding: Binding | None = None
        self._alone = FxBook([self])

    @classmethod
    def summed(cls, blocks: Sequence["FxBlock"]) -> "FxBook":
        return FxBook(blocks)

    def value(self, markets: Markets) -> BookValue:
        return self._alone.value(markets)

    def trade_values(self, markets: Markets) -> TradeValues:
        market = _market(markets)
        bound = self.bound_to(market)
        atoms = bound.atoms.state(market.z).values
        pv = np.where(bound.priced, times(self.flows.value, atoms), np.nan)
        annuity = times(self.flows.annuity, atoms)
        rates: Floats = np.array([each.rate for each in self.positions])
        par = rates - pv / np.where(annuity != 0, annuity, np.nan)
        return TradeValues(self.ids, pv, par, [bound.errors.get(row) for row in range(len(pv))])

    def cash_due(self, markets: Markets, until: int) -> float:
        """Cash in another currency is converted at the forward for its day."""
        market, table = _market(markets), FxTable()
        flows = compile_fx_flows(self.positions, table, replace(self._context, until=until))
        cash = times(flows.value, fx_atom_map(table, market.layout).state(market.z).values)
        return float(cash[self.bound_to(market).priced].sum())

    def bound_to(self, market: FxMarket) -> Binding:
        if self._binding is None or self._binding.layout is not market.layout:
            self._binding = Binding(self.flows, self._table, market)
        return self._binding


class FxBook:
    """The blocks' gradients are added up, and then carried to the quotes once."""

    def __init__(self, blocks: Sequence[FxBlock]) -> None:
        self._blocks = blocks
        self._currency = blocks[0].positions[0].currency
        self._layout: FxLayout | None = None

    def value(self, markets: Markets) -> BookValue:
        market, curves, own = _market(markets), markets.curves, self._currency
        if self._layout is not market.layout:
            self._outline(market)
        pv, gradient = 0.0, np.zeros(market.layout.size)
        for each in self._bindings:
            value, slopes = each.exposure.value_and_gradient(each.atoms.state(market.z))
            pv, gradient = pv + value, gradient + slopes
        risk, reads = market.risk(gradient, own), self._reads
        gradient, hedged = (
            market.part(each, own) if own in market.rates else np.zeros(curves.layout.size)
            for each in (risk.gradient, risk.hedged)
        )
        return book_value(
            curves,
            pv,
            gradient,
            sum(len(each.ids) for each in self._blocks),
            last_days={name: self._last_days.get(name, market.links.today) for name in reads & {*curves}},
            discount_curves=self._discount_curves,
            errors=self._errors,
            estimated=self._estimated,
            sources=self._sources(markets, market),
            risks=[*fx_risks(market, risk, reads), *foreign_risks(market, risk, reads, own)],
            notes=self._notes(market),
            hedged=hedged,
        )

    def _outline(self, market: FxMarket) -> None:
        self._bindings = bindings = [each.bound_to(market) for each in self._blocks]
        self._last_days = furthest(*(each.last_days for each in bindings))
        self._reads, self._lacking, self._unquoted, self._discount_curves = (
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

    def _sources(self, markets: Markets, market: FxMarket) -> Iterator[str]:
        names = self._reads | self._lacking
        yield from (spot_node(key) for key in market.links.spots if key.text in names)
        yield from (each.curve for each in market.links.quoted if each.curve in names)
        for currency in market.rates:
            yield from markets.objects.curve_nodes(currency, names)

    def _notes(self, market: FxMarket) -> Iterator[Note]:
        for pair in sorted(self._unquoted):
            yield Note(
                "discount_fallback",
                f"{pair} has no usable forwards or basis swaps, so its basis is taken as zero; "
                f'if that is meant, set zero_basis under fx.pairs."{pair}"',
            )
        for name, day in self._last_days.items():
            own = name in market.rates.get(self._currency, ())  # the book notes these itself
            if not own and day > add_months(quoted := market.curves[name].last_day, 12):
                yield Note(
                    "extrapolated", f"{name} is quoted to {to_date(quoted)}, but read to {to_date(day)}"
                )


def _market(markets: Markets) -> FxMarket:
    market: FxMarket | None = markets.objects.result(MARKET_NODE)
    if market is None:
        raise InputError("FX quotes are passed over; add an [fx] section to the config")
    return market
