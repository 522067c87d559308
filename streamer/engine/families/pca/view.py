"""One PCA as all books see it."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats
from core.curves.curve_set import CurveSet
from core.errors import InputError
from core.pca.components import Components
from core.pca.exposure import FactorMap, HedgeSwaps
from streamer.engine.families.pca.sampler import CurveSampler
from streamer.engine.families.planner import Site
from streamer.messages.outputs import FactorRisk, Hedge
from streamer.messages.status import Reason, status_of

_SMALLEST_NOTIONAL = 1.0  # a flat book leaves rounding of about a cent


class FactorView:
    """The map and the compiled hedges outlive ticks. The hedges' exposures are found once a cycle."""

    def __init__(self, sampler: CurveSampler, site: Site) -> None:
        self.sampler = sampler
        self._site = site
        self._map: FactorMap
        self._swaps: HedgeSwaps | None = None
        self._components: Components | None = None
        self._outline: list[object] = []
        self._curves: CurveSet | None = None
        self._hedge_factors: Floats | None = None
        self._reasons: tuple[Reason, ...] = ()

    def risk(
        self, components: Components | None, ladder: Mapping[str, float], reasons: tuple[Reason, ...]
    ) -> FactorRisk:
        name, currency = self.sampler.node, self.sampler.index[:3]
        if components is None:
            return FactorRisk(name, currency, status_of(reasons), reasons)
        curves = self._site.ledger.markets[currency].curves
        if components is not self._components or curves is not self._curves:
            self._follow(components, curves)
        factors, notionals, hedged = self._map.exposure(ladder, self._hedge_factors)
        reasons, (level, slope, curvature, *_) = reasons + self._reasons, factors.tolist()
        deviation = float(np.linalg.norm(factors))
        risk = FactorRisk(name, currency, status_of(reasons), reasons, level, slope, curvature, deviation)
        if self._swaps and notionals is not None and hedged is not None:
            risk.hedged_deviation = float(np.linalg.norm(hedged))
            risk.hedges = [
                Hedge(key, currency, "receive" if notional > 0 else "pay", abs(notional))
                for key, notional in zip(self._swaps.keys, notionals.tolist(), strict=True)
                if abs(notional) >= _SMALLEST_NOTIONAL
            ]
        return risk

    def _follow(self, components: Components, curves: CurveSet) -> None:
        outline: list[object] = [curves.plan, *(each.group for each in curves.calibrations)]
        if outline != self._outline:
            self._swaps = None
        if outline != self._outline or components is not self._components:
            self._map = FactorMap(components, curves)
        self._components, self._outline, self._curves = components, outline, curves
        try:
            self._swaps = self._swaps or self._compiled(curves)
            self._hedge_factors, self._reasons = self._map.hedge_factors(self._swaps.ladders(curves)), ()
        except InputError as error:
            self._hedge_factors = None
            self._reasons = (Reason("fit_failed", f"{self.sampler.node} has no hedge: {error}"),)

    def _compiled(self, curves: CurveSet) -> HedgeSwaps:
        sampler, tenors = self.sampler, self.sampler.settings.hedges
        quoted = sampler.quoted(self._site.market.quotes.values)
        if lacking := [each for each in tenors if each not in quoted or quoted[each].kind != "swap"]:
            raise InputError(
                f"no {sampler.index} swap of {', '.join(lacking)} is quoted; quote it, or set hedges"
            )
        return HedgeSwaps([quoted[each] for each in tenors], curves, self._site.resolver)
