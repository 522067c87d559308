"""Some FX trades of one book and currency, summed over atoms so that a tick touches none of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from core.arrays import Floats, times
from core.curves.atom_map import AtomMap
from core.dates.days import add_months, to_date
from core.errors import InputError
from core.fx.atoms import FxTable, fx_atom_map
from core.fx.flows import compile_fx_flows
from core.fx.hedges import hedge_currency
from core.fx.keys import FxKey
from core.fx.market import MARKET_NODE, FxMarket, Risk
from core.fx.position import FxPosition
from core.fx.spots import spot_node
from core.instruments.context import FlowContext
from core.instruments.sheet import Flows, no_curve
from core.portfolio.family import book_value
from core.portfolio.values import BookValue, Markets, Note, QuoteRisk, TradeValues

_SWITCHED_OFF = "FX quotes are passed over; add an [fx] section to the config"


class _Bound:
    """The trades' flows on one layout: which have no price, and what the others read and sum to."""

    def __init__(self, flows: Flows, table: FxTable, market: FxMarket) -> None:
        self.layout = market.layout
        self.atoms: AtomMap = fx_atom_map(table, market.layout)
        self.errors = dict(flows.errors)
        self.lacking: set[str] = set()
        entries = flows.value.tocoo()
        forms = table.form[entries.col]
        for number, form in enumerate(table.forms):
            if error := self._obstacle(table, form.discount, form.forward):
                for row in np.unique(entries.row[forms == number]).tolist():
                    self.errors[row] = min(error, self.errors.get(row, error))
        self.priced = ~np.isin(np.arange(flows.value.shape[0]), list(self.errors))
        live = self.priced[entries.row]
        self.held = np.unique(entries.col[live])
        self.amounts = np.bincount(entries.col[live], entries.data[live], table.size).astype(float)

        self.last_days: dict[str, int] = {}
        self.discount_curves: set[str] = set()
        self.unquoted: set[str] = set()
        reads: set[str] = set()
        for name, day in table.reach(self.held)[0].items():
            reaching = [name]
            if name in table.deflators:
                recipe = market.links.recipe(table.deflators[name])
                reaching = [term.name for term in recipe.terms if not term.day and term.name in market.curves]
                reads |= recipe.reads
                self.discount_curves.add(str(recipe.discount_curve))
                self.unquoted |= recipe.unquoted
            for each in reaching:
                self.last_days[each] = max(day, self.last_days.get(each, 0))
        self.reads = market.behind(reads.union(self.last_days))

    def _obstacle(self, table: FxTable, deflator: str | None, index: str | None) -> str | None:
        try:
            reads = self.layout.links.recipe(table.deflators[deflator]).reads if deflator else frozenset()
        except InputError as error:
            return str(error)
        missing = self.layout.lacks(reads | {index} if index else reads)
        self.lacking |= missing
        return no_curve(min(missing)) if missing else None


class FxBlock:
    """Its rows depend on the date and the fixings alone, and are bound to whatever is quoted."""

    def __init__(self, positions: Sequence[FxPosition], context: FlowContext) -> None:
        self._positions = positions
        self._ids = [each.id for each in positions]
        self._currency = positions[0].currency
        self._context = FlowContext(context.today, context.fixings)
        self._table = FxTable()
        self._flows = compile_fx_flows(positions, self._table, self._context)
        self._bound: _Bound | None = None

    def value(self, markets: Markets) -> BookValue:
        market, bound = self._bind(markets)
        state = bound.atoms.state(market.z)
        # An atom that no priced trade holds may overflow, and zero times infinity is NaN.
        state.values[bound.amounts == 0] = 0.0
        risk = market.risk(bound.atoms.gradient(bound.amounts[None], state)[0], self._currency)
        curves, own = markets.curves, self._currency
        gradient, hedged = (
            market.part(each, own) if own in market.rates else np.zeros(curves.layout.size)
            for each in (risk.gradient, risk.hedged)
        )
        return book_value(
            curves,
            float(bound.amounts @ state.values),
            gradient,
            len(self._ids),
            last_days={
                name: bound.last_days.get(name, curves.context.today) for name in bound.reads & {*curves}
            },
            discount_curves=bound.discount_curves,
            errors={self._ids[row]: error for row, error in bound.errors.items()},
            estimated={
                self._ids[row]: text for row, text in self._flows.estimated.items() if bound.priced[row]
            },
            sources=self._sources(markets, market, bound),
            risks=[*_fx_risks(market, risk, bound.reads), *self._foreign_risks(market, risk, bound.reads)],
            notes=self._notes(market, bound),
            hedged=hedged,
        )

    def trade_values(self, markets: Markets) -> TradeValues:
        market, bound = self._bind(markets)
        atoms = bound.atoms.state(market.z).values
        pv, annuity = (
            np.where(bound.priced, times(self._flows.value, atoms), np.nan),
            times(self._flows.annuity, atoms),
        )
        rates: Floats = np.array([each.rate for each in self._positions])
        par = rates - pv / np.where(annuity != 0, annuity, np.nan)
        return TradeValues(self._ids, pv, par, [bound.errors.get(row) for row in range(len(pv))])

    def cash_due(self, markets: Markets, until: int) -> float:
        """Cash in another currency is converted at the forward for its day."""
        (market, bound), table = self._bind(markets), FxTable()
        flows = compile_fx_flows(self._positions, table, replace(self._context, until=until))
        cash = times(flows.value, fx_atom_map(table, market.layout).state(market.z).values)
        return float(cash[bound.priced].sum())

    def _bind(self, markets: Markets) -> tuple[FxMarket, _Bound]:
        market: FxMarket | None = markets.objects.result(MARKET_NODE)
        if market is None:
            raise InputError(_SWITCHED_OFF)
        if self._bound is None or self._bound.layout is not market.layout:
            self._bound = _Bound(self._flows, self._table, market)
        return market, self._bound

    def _sources(self, markets: Markets, market: FxMarket, bound: _Bound) -> Iterator[str]:
        names = bound.reads | bound.lacking
        yield from (spot_node(key) for key in market.links.spots if key.text in names)
        yield from (each.curve for each in market.links.quoted if each.curve in names)
        for currency in market.rates:
            yield from markets.objects.curve_nodes(currency, names)

    def _foreign_risks(self, market: FxMarket, risk: Risk, reads: set[str]) -> Iterator[QuoteRisk]:
        """To the rate quotes of the other currencies. Their hedges are in those, at spot."""
        for currency, curves in market.rates.items():
            if currency == self._currency or reads.isdisjoint(curves):
                continue
            rate = market.spots.rate(self._currency, currency) or 0.0
            ladder = curves.ladders(market.part(risk.gradient, currency)[None])[0].tolist()
            hedges = curves.hedges(rate * market.part(risk.hedged, currency)[None])[0].tolist()
            quotes = [
                (each.key, owner)
                for fit in curves.calibrations
                for each, owner in zip(fit.group.instruments, fit.group.owners, strict=True)
            ]
            for futures in (False, True):
                chosen = {
                    key.text: place
                    for place, (key, owner) in enumerate(quotes)
                    if owner in reads and (key.kind == "future") == futures
                }
                if chosen:
                    own = {key: ladder[place] for key, place in chosen.items()}
                    yield QuoteRisk(
                        f"{currency} {'futures' if futures else 'rates'}",
                        "rates",
                        sum(own.values()),
                        own,
                        {key: hedges[place] for key, place in chosen.items()},
                        sides=("buy", "sell") if futures else ("receive", "pay"),
                        currency=currency,
                    )

    def _notes(self, market: FxMarket, bound: _Bound) -> Iterator[Note]:
        for pair in sorted(bound.unquoted):
            yield Note(
                cast(Any, "discount_fallback"),
                f"{pair} has no usable forwards or basis swaps, so its basis is taken as zero; "
                f'if that is meant, set zero_basis under fx.pairs."{pair}"',
            )
        for name, day in sorted(bound.last_days.items()):
            own = name in market.rates.get(self._currency, ())  # the book notes these itself
            if not own and day > add_months(quoted := market.curves[name].last_day, 12):
                yield Note(
                    "extrapolated", f"{name} is quoted to {to_date(quoted)}, but read to {to_date(day)}"
                )


def _fx_risks(market: FxMarket, risk: Risk, reads: set[str]) -> Iterator[QuoteRisk]:
    """One for each line of quotes."""
    keys = [key for key in market.links.spots if key.text in reads]
    keys += [each.key for name, fit in market.fits.items() if name in reads for each in fit.group.plan.quotes]
    lines: dict[str, list[FxKey]] = {}
    for key in keys:
        lines.setdefault(key.line, []).append(key)
    for line, own in lines.items():
        ladder = {key.text: risk.ladder[key.text] for key in own}
        yield QuoteRisk(
            line,
            "fx",
            sum(ladder.values()),
            ladder,
            {key: risk.hedges[key] for key in ladder if key in risk.hedges},
            sides=("receive", "pay") if own[0].kind == "basis" else ("buy", "sell"),
            currency=hedge_currency(own[0]),
        )
