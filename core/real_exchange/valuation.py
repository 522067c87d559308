"""Values netted atoms of two economies, and carries their gradient to both currencies' quotes."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints
from core.curves.atom_map import AtomMap, AtomState
from core.errors import InputError
from core.fx.atoms import FxTable, fx_atom_map
from core.fx.book_risk import fx_book_value, fx_sources
from core.fx.links import Deflator, Recipe
from core.fx.market import MARKET_NODE, FxMarket, fx_market
from core.inflation.atoms import DISCOUNT, FOREIGN_INDEX, FX, INDEX, Net
from core.inflation.valuation import IndexReader, Scope, Valuation
from core.instruments.atoms import Form
from core.instruments.sheet import no_curve
from core.portfolio.values import BookValue, Markets


@dataclass(frozen=True)
class PairScope(Scope):
    foreign_index: str
    foreign_currency: str

    def valuation(self, net: Net) -> "PairValuation":
        return PairValuation(self, net)


def forward_recipe(market: FxMarket, foreign: str, domestic: str) -> Recipe:
    """Raises ``InputError`` unless the market has all that the forward price of foreign money needs."""
    recipe = market.links.recipe(Deflator(foreign, domestic, None))
    if missing := market.layout.lacks(recipe.reads):
        raise InputError(no_curve(min(missing)))
    return recipe


class _Forwards:
    """The FX forwards of some days, on one layout of the market. It is a ``Reach``."""

    def __init__(self, market: FxMarket, deflator: Deflator, days: Ints, discounted: dict[str, int]) -> None:
        self.layout = market.layout
        self.recipe = market.links.recipe(deflator)
        self.lacking = market.layout.lacks(self.recipe.reads)
        self.unquoted = set(self.recipe.unquoted)
        self.discount_curves = set(discounted)
        curves = {term.name for term in self.recipe.terms} & market.curves.keys()
        self.last_days = dict.fromkeys(curves if len(days) else (), int(days.max(initial=0)))
        self.last_days |= {name: max(day, self.last_days.get(name, 0)) for name, day in discounted.items()}
        self.reads = market.behind(self.recipe.reads.union(discounted))
        table = FxTable()
        table.intern(Form(table.named(deflator)), days)
        self.atoms: AtomMap = fx_atom_map(table, market.layout)


class PairValuation(Valuation):
    def __init__(self, scope: PairScope, net: Net) -> None:
        super().__init__(scope, net)
        self._currency = scope.foreign_currency
        self._foreign = IndexReader(scope.foreign_index, self.atoms.points[FOREIGN_INDEX])
        self._forwards: _Forwards | None = None

    def sources(self, markets: Markets) -> frozenset[str]:
        own = frozenset(each.name for each in (self.index, self._foreign) if len(each.months))
        market = markets.objects.result(MARKET_NODE)
        if market is None or self._forwards is None or self._forwards.layout is not market.layout:
            return own
        return own.union(fx_sources(markets, market, self._forwards))

    def values(self, markets: Markets) -> Floats:
        fx = np.log(self._fx(markets)[2].values)
        indices = (each.read(markets).logs for each in (self.index, self._foreign))
        return self.atoms.values([self.discounts(markets.curves), *indices, fx])

    def value(self, markets: Markets) -> BookValue:
        (market, forwards, state), curves = self._fx(markets), markets.curves
        home, abroad = self.index.read(markets), self._foreign.read(markets)
        logs = [self.discounts(curves), home.logs, abroad.logs, np.log(state.values)]
        held, vega = self.net.held(self.atoms.values(logs))
        gradients = self.atoms.gradients(held)
        gradient = self.by_coefficient(market.layout, gradients[DISCOUNT])
        gradient += forwards.atoms.gradient((gradients[FX] / state.values)[None], state)[0]
        value = fx_book_value(markets, market, forwards, float(held.sum()), gradient)
        discount = market.curves[market.links.discounts[self._currency]]
        rate = market.spots.rate(self._currency, curves.plan.currency) or np.nan
        own = self.index.risks(home, home.pulled(gradients[INDEX])[0], self.hedge_curve(curves))
        theirs = self._foreign.risks(abroad, abroad.pulled(gradients[FOREIGN_INDEX])[0], discount, rate)
        return value._replace(
            sources=self.sources(markets),
            risks=(*own[0], *theirs[0], *value.risks, *self.vegas(vega)),
            notes=(*own[1], *theirs[1], *value.notes),
        )

    def _fx(self, markets: Markets) -> tuple[FxMarket, _Forwards, AtomState]:
        market, currency = fx_market(markets), markets.curves.plan.currency
        if self._forwards is None or self._forwards.layout is not market.layout:
            deflator = Deflator(self._currency, currency, None)
            self._forwards = _Forwards(market, deflator, self.atoms.points[FX], self.last_days())
        forward_recipe(market, self._currency, currency)
        if market.links.discounts.get(self._currency) not in market.curves:
            raise InputError(f"there is no {self._currency} curve to discount on")
        return market, self._forwards, self._forwards.atoms.state(market.z)
