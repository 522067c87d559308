"""The node of one name's hazard curve. All of a currency's are solved together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.credit.build import discount_curve
from core.credit.hazard_curve import HazardCurve
from core.credit.plan import CreditPlan, HazardPlan
from core.credit.solver import HazardSolver
from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.dates.days import to_date
from core.errors import Failure, some
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason


def upstream_discount(plan: CreditPlan, upstream: Mapping[str, Any]) -> Curve | Failure:
    fits = (each for each in upstream.values() if isinstance(each, Calibration))
    return discount_curve(plan, {name: curve for each in fits for name, curve in each.curves.items()})


class HazardBatch:
    def __init__(self, plan: CreditPlan) -> None:
        self.plan = plan
        self._solver = HazardSolver()

    def compute(
        self,
        nodes: Sequence[Any],
        quotes: Mapping[str, float],
        upstream: Mapping[str, Any],
        previous: Sequence[HazardCurve | None],
    ) -> Sequence[HazardCurve | Failure]:
        if isinstance(discount := upstream_discount(self.plan, upstream), Failure):
            return [discount] * len(nodes)
        return self._solver.solve([node.plan for node in nodes], quotes, discount, previous)


class HazardNode(Node[HazardCurve]):
    kind = "hazard"
    throttled = True
    batch: HazardBatch

    def __init__(
        self, plan: HazardPlan, batch: HazardBatch, upstream: tuple[str, ...], stale_after: float
    ) -> None:
        self.name = plan.name
        self.plan = plan
        self.batch = batch
        self.quotes = plan.keys
        self.ageing = plan.keys[: len(plan.quotes)]  # a recovery is an assumption, and seldom ticks
        self.upstream = upstream
        self.stale_after = stale_after

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: HazardCurve | None
    ) -> HazardCurve | Failure:
        return self.batch.compute([self], quotes, upstream, [previous])[0]

    def keeps(self, result: HazardCurve) -> bool:
        shape, plan = result.discount.shape, self.batch.plan
        return bool(self.plan.quotes) and (shape.today, shape.name) == (plan.today, plan.discount)

    def caveats(self, result: HazardCurve) -> tuple[Reason, ...]:
        if not (risky := result.plan.risky) or not risky.uncovered.any():
            return ()
        dates = some([str(to_date(day)) for day in risky.days[risky.uncovered].tolist()])
        last = to_date(result.plan.maturities[-1])
        cause = f"{self.name} is quoted to {last}, so no mass is implied for {dates}"
        return (Reason("extrapolated", f"{cause}; give a probability, or quote a later maturity"),)

    def publish(self, result: HazardCurve | None) -> list[Published]:
        unused = listed_unused(self.plan.unused)
        if result is None:
            return [Published(self.name, self.kind, {"dates": [], "survival": []}, Fit(None), unused)]
        plan, hazards, errors = result.plan, result.hazards.tolist(), result.errors.tolist()
        dates = [to_date(day) for day in (result.discount.shape.today, *plan.knots)]
        coupons = np.where(plan.terms[3], result.quotes, plan.coupons)
        values = {
            "discount_curve": result.discount.shape.name,
            "recovery": result.recovery,
            "dates": dates,
            "survival": result.survival(dates).tolist(),
            "hazard": [hazards[0], *hazards],
            "maturities": [to_date(day) for day in plan.maturities],
            "par_spreads": (coupons + result.upfronts / result.annuities).tolist(),
            "coupons": plan.coupons,
            "upfronts": (result.upfronts + (coupons - plan.coupons) * result.annuities).tolist(),
        }
        if risky := plan.risky:
            hazards = risky.continuous(result.hazards).tolist()
            chances = np.where(risky.uncovered, np.nan, -np.expm1(-risky.masses(result.hazards)))
            values |= {
                "hazard": [hazards[0], *hazards],
                "risky_dates": [to_date(day) for day in risky.days.tolist()],
                "risky_probabilities": chances.tolist(),
                "risky_implied": risky.implied.tolist(),
            }
        fit = Fit(max(map(abs, errors)), plan.keys[: len(errors)], result.quotes.tolist(), errors)
        return [Published(self.name, self.kind, values, fit, unused)]
