"""Values netted atoms on the live market, and carries their gradient back to its quotes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, Sparse, sparse, times
from core.curves.atom_map import Layout
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.curves.interpolation import CurveShape
from core.dates.days import month_start
from core.errors import InputError
from core.inflation.atoms import DISCOUNT, INDEX, Atoms, Net
from core.inflation.curve import Lookup
from core.inflation.plan import IndexMarket, IndexPlan, no_swaps, year_on_year_source
from core.inflation.references import month_name, observed, reference
from core.inflation.three_factor import FACTORS, ThreeFactor
from core.instruments.sheet import no_curve
from core.portfolio.family import book_value
from core.portfolio.values import SMALLEST_RISK, BookValue, Markets, Note, Objects, QuoteRisk


@dataclass(frozen=True)
class Scope:
    """What trades must share for their atoms to net. Their vega is listed under the name of the ``model``."""

    index: str
    discount: str | None
    model: str
    year_on_year: bool = field(default=False, kw_only=True)

    def valuation(self, net: Net) -> "Valuation":
        return Valuation(self, net)


class IndexRead(NamedTuple):
    """Log levels, and the way from a gradient by them to one by the curve's quotes and by its months."""

    logs: Floats
    pulled: Callable[[Floats], tuple[Floats, Floats]]
    market: IndexMarket | None


class IndexReader:
    """Reads the same references from each new curve of an index."""

    def __init__(self, name: str, references: Ints) -> None:
        self.name = name
        self._references = references
        self._lookup = Lookup(references, 0)

    @property
    def months(self) -> Ints:
        return self._lookup.months

    def read(self, markets: Markets) -> IndexRead:
        if not len(self._references):
            return IndexRead(np.empty(0), lambda gradient: (gradient, gradient), None)
        market: IndexMarket | None = markets.objects.result(self.name)
        if market is None:
            raise InputError(no_index_curve(self.name, markets.objects))
        curve, lookup = market.curve, self._lookup
        (levels, slopes), rows = curve.table(int(lookup.months[-1])), lookup.months - curve.shape.first
        logs, share = lookup.read(levels[rows])

        def pulled(gradient: Floats) -> tuple[Floats, Floats]:
            by_month = lookup.by_month(share, gradient)
            return np.bincount(rows, by_month, len(levels)) @ slopes @ curve.response, by_month

        return IndexRead(logs, pulled, market)

    def risks(
        self, read: IndexRead, ladder: Floats, discount: Curve, fx_rate: float = 1.0
    ) -> tuple[list[QuoteRisk], list[Note]]:
        """Hedges are valued on the ``discount`` curve, and converted to the book's money at ``fx_rate``."""
        if read.market is None:
            return [], []
        plan, curve = read.market.plan, read.market.curve
        count = len(plan.swaps)
        hedges = ladder[:count] / (fx_rate * read.market.swap_deltas(discount))
        buckets = zip((*plan.swaps, *plan.seasons), ladder.tolist(), strict=False)
        risk = QuoteRisk(
            self.name,
            "inflation",
            float(ladder[:count].sum()),
            {key: each for key, each in buckets if not abs(each) < SMALLEST_RISK},
            dict(zip(plan.swaps, hedges.tolist(), strict=True)),
            sides=("receive", "pay"),
            currency=plan.index.currency,
        )
        quoted, needed = int(curve.shape.pillars[-1]), int(self.months[-1])
        if needed <= quoted + 12:
            return [risk], []
        detail = f"{self.name} is quoted to {month_name(quoted)}, but read to {month_name(needed)}"
        return [risk], [Note("extrapolated", detail)]


def no_index_curve(name: str, objects: Objects) -> str:
    quoted = any(key.startswith(f"ZC_INFLATIONSWAP/RATE/{name}/") for key in objects.quotes)
    return objects.failure(name) if quoted else f"{name}: {no_swaps(name)}"


class Valuation:
    """Reading raises ``InputError`` where the market lacks something. ``sources`` are the nodes it needs."""

    def __init__(self, scope: Scope, net: Net) -> None:
        self.scope = scope
        self.net = net
        self.atoms = Atoms(net.rows)
        self.index = IndexReader(scope.index, self.atoms.points[INDEX])
        self._days = self.atoms.points[DISCOUNT]
        self._weights: tuple[CurveShape, Sparse, Sparse] | None = None
        self._loadings: tuple[Floats, Floats] | None = None
        self._has_vega = bool(net.amounts[1].any() or net.options.vega.any())

    def sources(self, markets: Markets) -> frozenset[str]:
        scope = self.scope
        own = [year_on_year_source(scope.index)] if scope.year_on_year else []
        return frozenset([scope.index, scope.model, *own] if len(self.index.months) else ())

    def values(self, markets: Markets) -> Floats:
        """Of the atoms."""
        return self.atoms.values([self.discounts(markets.curves), self.index.read(markets).logs])

    def discounts(self, curves: CurveSet) -> Floats:
        """The log discount factors of the atoms' distinct days."""
        name, count = self.scope.discount, len(self._days)
        if name is None:
            raise InputError(
                f"{curves.plan.currency} has no overnight curve; quote one, or give discount_curve"
            )
        if name not in curves:
            raise InputError(no_curve(name))
        shape = curves[name].shape
        if not shape.has_discount_factors:
            raise InputError(f"{name} interpolates forwards and has no discount factors")
        if self._weights is None or self._weights[0] is not shape:
            columns, weights = shape.weights(self._days)
            rows = np.arange(count).repeat(columns.shape[1])
            matrix = sparse(weights.ravel(), rows, columns.ravel(), (count, len(curves[name].coefficients)))
            self._weights = shape, matrix, matrix.T.tocsr()
        return times(self._weights[1], curves[name].coefficients)

    def value(self, markets: Markets) -> BookValue:
        """With no count of trades, and no errors."""
        curves, read = markets.curves, self.index.read(markets)
        held, vega = self.net.held(self.atoms.values([self.discounts(curves), read.logs]))
        gradients = self.atoms.gradients(held)
        ladder, by_month = read.pulled(gradients[INDEX])
        risks, notes = self.index.risks(read, ladder, self.hedge_curve(curves))
        if read.market and (fitted := markets.objects.result(self.scope.model)):
            risks[0] = risks[0]._replace(
                factors=self._by_factor(fitted.model, read.market.plan, gradients[DISCOUNT], by_month)
            )
        return book_value(
            curves,
            float(held.sum()),
            self.by_coefficient(curves.layout, gradients[DISCOUNT]),
            0,
            last_days=self.last_days(),
            discount_curves=self.last_days(),
            sources=self.sources(markets),
            risks=[*risks, *self.vegas(vega)],
            notes=notes,
        )

    def cash_due(self, markets: Markets, until: int) -> float:
        due = self.net.rows[:, 0] <= until
        logs = self.discounts(markets.curves)[np.searchsorted(self._days, self.net.rows[due, 0])]
        return float(self.net.held(self.values(markets), cash=True)[0][due] @ np.exp(-logs))

    def hedge_curve(self, curves: CurveSet) -> Curve:
        """The currency's own discount curve, if it has one."""
        return curves.get(curves.context.discount or "") or curves[self.scope.discount or ""]

    def by_coefficient(self, layout: Layout, by_day: Floats) -> Floats:
        """A gradient by the logs that ``discounts`` last gave, as one by a layout that has their curve."""
        assert self._weights is not None
        gradient = np.zeros(layout.size)
        gradient[layout.slices[self._weights[0].name]] = times(self._weights[2], by_day)
        return gradient

    def last_days(self) -> dict[str, int]:
        return {self.scope.discount: int(self._days[-1])} if self.scope.discount and len(self._days) else {}

    def vegas(self, vega: float) -> list[QuoteRisk]:
        return [QuoteRisk(self.scope.model, "vega", vega, {}, {})] if self._has_vega else []

    def _by_factor(
        self, model: ThreeFactor, plan: IndexPlan, by_day: Floats, by_month: Floats
    ) -> dict[str, float]:
        """The value's derivatives by the model's factors. A month that is published has none."""
        if self._loadings is None:
            today, months = plan.today, self.index.months
            seen = np.maximum(observed(reference(month_start(months), 0, False)) - today, 0)
            ahead = months > plan.history.last
            self._loadings = (
                model.bond_loadings(self._days - today),
                model.index_loadings(seen) * ahead[:, None],
            )
        return dict(
            zip(FACTORS, (by_day @ self._loadings[0] + by_month @ self._loadings[1]).tolist(), strict=True)
        )
