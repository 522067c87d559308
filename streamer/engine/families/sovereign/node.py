"""One sovereign's spreads and bases, from its CDS, its Eurobonds and its local curve."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np

from core.arrays import Floats
from core.bonds.flows import FACE, BondFlows
from core.bonds.keys import price_key
from core.bonds.terms import Security
from core.credit.hazard_curve import HazardCurve
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import add_months, to_date
from core.errors import Failure, some
from core.fitted.curve import FittedCurve
from core.fitted.settings import node_name as fit_name
from core.instruments.context import FlowContext
from core.portfolio.values import Objects
from core.sovereign.discounting import no_hazards
from core.sovereign.settings import Convention, Sovereign, node_name
from core.sovereign.spreads import Curves, bond_basis, durations, implied_prices
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit, Hedge
from streamer.messages.status import Reason

_MONTHS = np.array([6, *range(12, 121, 12), 144, 180, 240, 300, 360])  # of the published curves


class Analysis(NamedTuple):
    today: int
    values: dict[str, Any]
    prices: Floats
    doubts: tuple[Reason, ...]


class SovereignNode(Node[Analysis]):
    kind = "sovereign"
    throttled = True

    def __init__(
        self,
        name: str,
        settings: Sovereign,
        bonds: Mapping[str, Security],
        unused: Mapping[str, str],
        context: FlowContext,
        objects: Objects,
        stale_after: float,
    ) -> None:
        self.name, self.stale_after, self.quotes = node_name(name), stale_after, tuple(map(price_key, bonds))
        self._fits = [each and fit_name(each) for each in (settings.benchmark, settings.local_curve)]
        self.upstream = (settings.cds, *filter(None, self._fits))
        self._ids, self._unused, self._objects = list(bonds), listed_unused(unused), objects
        self._flows = BondFlows(list(bonds.values()), context)
        self._accrued = np.where(
            [bond.quoted_dirty for bond in bonds.values()], 0.0, self._flows.amounts().accrued
        )

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Analysis | None
    ) -> Analysis | Failure:
        if self.upstream[0] not in upstream:
            return Failure(no_hazards(self.upstream[0], self._objects))
        if missing := [name for name in self.upstream if name not in upstream]:
            return Failure(self._objects.failure(missing[0]))
        hazard: HazardCurve = upstream[self.upstream[0]]
        benchmark: FittedCurve | None
        local: FittedCurve | None
        benchmark, local = (upstream[name] if name else None for name in self._fits)
        riskless = benchmark.log_discount if benchmark else hazard.discount.interpolated
        curves = Curves(riskless, hazard.log_survival, hazard.recovery, local.log_discount if local else None)
        ends = {self.upstream[0]: hazard.plan.maturities[-1]}
        ends |= {name: upstream[name].last_day for name in filter(None, self._fits)}
        prices = np.array([quotes[key] for key in self.quotes])
        values = {"cds": self.upstream[0], "recovery": hazard.recovery}
        values |= self._spreads(curves, min(ends.values())) | self._bases(curves, prices)
        return Analysis(self._flows.today, values, prices, tuple(self._doubts(ends, values)))

    def jump(self, hedges: Iterable[Hedge], recovery: float) -> float:
        """What a default today gains on the faces of its Eurobonds that these hedges would offset."""
        accrued, quotes = dict(zip(self.quotes, self._accrued.tolist(), strict=True)), self._objects.quotes
        return sum(
            each.notional
            * (1 if each.side == "sell" else -1)
            * (recovery - (quotes[each.key] + accrued[each.key]) / FACE)
            for each in hedges
            if each.key in accrued and each.key in quotes
        )

    def caveats(self, result: Analysis) -> tuple[Reason, ...]:
        return result.doubts

    def keeps(self, result: Analysis) -> bool:
        return (result.values["ids"], result.today) == (self._ids, self._flows.today)

    def publish(self, result: Analysis | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, {}, Fit(None), self._unused)]
        fit = Fit(0.0, self.quotes, result.prices.tolist(), [0.0] * len(self.quotes))
        return [Published(self.name, self.kind, result.values, fit, self._unused)]

    def _spreads(self, curves: Curves, last_day: int) -> dict[str, Any]:
        """As far as all its curves are quoted."""
        today = self._flows.today
        days = add_months(np.full(len(_MONTHS), today), _MONTHS)
        days = np.append(days[days < last_day], last_day)
        per_log, conventions = -DAYS_PER_YEAR / (days - today), get_args(Convention)
        hard, benchmark = {each: curves.hard(days, each) for each in conventions}, curves.benchmark(days)
        values: dict[str, Any] = {
            "dates": [to_date(day) for day in days.tolist()],
            "benchmark_zero": (per_log * benchmark).tolist(),
            "default_probabilities": (-np.expm1(curves.log_survival(days))).tolist(),
            "credit_spread": {each: (per_log * (hard[each] - benchmark)).tolist() for each in conventions},
        }
        if curves.local:
            values["local_probabilities"] = (-np.expm1(curves.local_log_survival(days))).tolist()
            values["currency_spread"] = {
                each: (per_log * (curves.soft(days, each) - hard[each])).tolist() for each in conventions
            }
        return values

    def _bases(self, curves: Curves, prices: Floats) -> dict[str, Any]:
        flows, dirty = self._flows, prices + self._accrued
        weights = durations(flows, dirty)
        values: dict[str, Any] = {"ids": self._ids, "duration": weights.tolist()}
        over = {"credit": curves.benchmark} | (
            {"currency": partial(curves.soft, convention="par")} if curves.local else {}
        )
        if not self._ids:
            return values
        implied = implied_prices(flows, curves)
        for name, logs in over.items():
            found = bond_basis(flows, dirty, implied, logs)
            values[f"{name}_z_spreads"], values[f"{name}_bases"] = found.bond.tolist(), found.basis.tolist()
            values[f"{name}_basis"] = float(weights @ found.basis / weights.sum())
        return values

    def _doubts(self, ends: Mapping[str, int], values: Mapping[str, Any]) -> list[Reason]:
        doubts, bonds = [], list(zip(self._ids, self._flows.bonds, strict=True))
        for curve, end in ends.items():
            if late := [name for name, bond in bonds if bond.repaid > add_months(end, 12)]:
                detail = (
                    f"{self.name}: {curve} is quoted to {to_date(end)}, but read further for {some(late)}"
                )
                doubts.append(Reason("extrapolated", detail))
        if lost := [
            name
            for name, basis in zip(self._ids, values.get("credit_bases", ()), strict=True)
            if basis != basis
        ]:
            doubts.append(Reason("fit_failed", f"{self.name}: no Z-spread gives the price of {some(lost)}"))
        return doubts
