"""The three-factor model on today's curves: its fit, and its hedges in nominal zero-coupon bonds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.curves.curve import Curve
from core.dates.days import add_months
from core.inflation.plan import IndexMarket, IndexPlan
from core.inflation.references import observed
from core.inflation.settings import ThreeFactorSettings, months_of
from core.inflation.three_factor import ConstantFit, ConstantFitter, ThreeFactor, three_factor


class Replication(NamedTuple):
    """For a unit of face of each linked zero-coupon bond that is issued today.

    ``ratios`` is (linked bonds, 3): the face of each nominal bond, whose prices are ``discounts``. ``cash``
    is the rest of the linked bond's price, and ``unhedged_vol`` the share of that which is still at risk.
    """

    model: ThreeFactor
    fit: ConstantFit
    discount_curve: str
    discounts: Floats
    prices: Floats
    ratios: Floats
    cash: Floats
    unhedged_vol: Floats


def days_after(today: int, tenors: Sequence[str]) -> Ints:
    return add_months(np.full(len(tenors), today), np.array([months_of("a tenor", each) for each in tenors]))


class Replicator:
    """Loadings do not depend on the curves, so on one date a tick only scales the hedges by prices."""

    def __init__(self, plan: IndexPlan, settings: ThreeFactorSettings) -> None:
        self.model = model = three_factor(settings)
        self.today = today = plan.today
        self.bonds, self.linked = (
            days_after(today, each) for each in (settings.hedge_bonds, settings.linked_bonds)
        )
        # Whole years, over which seasonality cancels.
        years = max(int(plan.ends.max(initial=today) - today) // 365, 2)
        self.fitted = add_months(np.full(years, today), 12 * np.arange(1, years + 1))
        self._fitter = ConstantFitter(model, self.fitted - today)
        seen = np.maximum(observed(plan.references(self.linked)) - today, 0)
        loadings = model.bond_loadings(self.linked - today) + model.index_loadings(seen)
        self.hedger = model.hedger(self.bonds - today)
        self._hedge = self.hedger.hedge(loadings)

    def on(self, curve: Curve, index: IndexMarket) -> Replication:
        days = np.concatenate([[self.today], self.bonds, self.linked, self.fitted])
        nominal, levels = curve.interpolated(days), np.log(index.levels(days))
        linked, cuts = nominal + levels - levels[0], np.cumsum([1, len(self.bonds), len(self.linked)])
        (_, bonds, _, nominal), (_, _, logs, linked) = np.split(nominal, cuts), np.split(linked, cuts)
        prices, discounts, (shares, unhedged) = np.exp(logs), np.exp(bonds), self._hedge
        return Replication(
            self.model,
            self._fitter.fit(nominal, linked),
            curve.shape.name,
            discounts,
            prices,
            shares * prices[:, None] / discounts,
            prices * (1 - shares.sum(axis=1)),
            unhedged,
        )
