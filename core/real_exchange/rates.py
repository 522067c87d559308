"""Spot and forward real exchange rates."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import add_months
from core.errors import InputError
from core.fx.market import FxMarket
from core.fx.pairs import Pair
from core.inflation.gaussian import Reading
from core.inflation.plan import IndexMarket
from core.inflation.position import Linkage
from core.inflation.sheet import Flows, Model, Sheet
from core.inflation.three_factor import ACCOUNT
from core.instruments.context import FlowContext
from core.portfolio.family import extrapolated
from core.portfolio.values import Note
from core.real_exchange.levels import foreign_level, fx_fixing
from core.real_exchange.valuation import forward_recipe


class RealRates(NamedTuple):
    """By date, from spot on: domestic baskets for a foreign one, and the FX forward behind that.

    ``unquoted`` names the pairs whose basis is taken as zero, and ``beyond`` the curves that end too soon.
    """

    real: Floats
    fx: Floats
    unquoted: frozenset[str]
    beyond: list[Note]


class RealCurve:
    """The ``days`` are spot, and then so many ``months`` after it. All that no tick moves is found once.

    With a model, a real rate that is paid in domestic money is worth its forward times ``exp(convexity)``.
    """

    def __init__(
        self,
        home: Linkage,
        abroad: Linkage,
        pair: Pair,
        months: Ints,
        context: FlowContext,
        model: Model | None,
    ) -> None:
        self._currencies = abroad.currency, home.currency
        self.years = months / 12
        self._ends = add_months(np.full(len(months) + 1, pair.spot_day(context.today)), np.append(0, months))
        self.days = pair.calendar.adjust(self._ends, "modified_following")
        self.convexity: Floats | None = None
        self.vols: Floats | None = None
        if model:
            sheet, ends, days, rows = Sheet(1, context), self._ends[1:], self.days[1:], 0 * months
            fx = fx_fixing(sheet, pair, f"FX-NONE-{pair.first}-{pair.second}", home.currency, rows, days)
            above, below = [fx, foreign_level(sheet, abroad, rows, ends)], [sheet.level(home, rows, ends)]
            prices = Flows(rows, days, np.ones(len(days)), above, below).prices()
            self.convexity = model.state.convexity(prices, Reading(ACCOUNT, sheet.ahead(days), -1.0))
            variance = model.state.variance([each.reading for each in prices])
            self.vols = np.sqrt(variance * DAYS_PER_YEAR / sheet.ahead(days))

    def on(self, home: IndexMarket, abroad: IndexMarket, market: FxMarket) -> RealRates:
        """``F(T) I_f(T) / I_d(T)``: the ratio of the two linked bonds' domestic prices (Eksi's 4.28)."""
        recipe = forward_recipe(market, *self._currencies)
        fx = recipe.at(self.days, market.curves, market.spots.values)
        for plan in (home.plan, abroad.plan):
            if (month := int(plan.history.lacking(plan.references(self._ends)).max())) >= 0:
                raise InputError(plan.history.missing(month))
        quoted = {each.plan.name: int(each.plan.ends[-1]) for each in (home, abroad)}
        quoted |= {name: market.curves[name].last_day for name in sorted(recipe.reads & market.curves.keys())}
        last = int(self._ends.max())
        beyond = [note for name, day in quoted.items() for note in extrapolated(name, day, last)]
        return RealRates(
            fx * abroad.levels(self._ends) / home.levels(self._ends), fx, recipe.unquoted, beyond
        )
