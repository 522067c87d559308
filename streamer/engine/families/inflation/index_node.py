"""The node of one price index's curve."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from core.curves.evidence import Findings
from core.dates.days import month_start, to_date
from core.inflation.curve import MONTHS
from core.inflation.evidence import year_on_year_findings
from core.inflation.plan import IndexMarket, IndexPlan
from core.inflation.references import month_name
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason


class IndexNode(Node[IndexMarket]):
    """A zero-coupon swap pays once, so the curve does not depend on discounting.

    Its check of the year-on-year quotes does: on the curve ``discount``, which is among ``rate_nodes``.
    """

    kind = "inflation_curve"
    throttled = True

    def __init__(
        self, plan: IndexPlan, stale_after: float, discount: str | None = None, rate_nodes: Iterable[str] = ()
    ) -> None:
        self.name = plan.name
        self.plan = plan
        self.quotes = (*plan.swaps, *plan.seasons)
        self.ageing = plan.swaps  # seasonal factors are estimated about once a year
        self.stale_after = stale_after
        self.left_out = tuple(key.text for key in plan.left_out) or None
        self.checked_with = tuple(sorted(rate_nodes))
        self._discount = discount
        self._months: list[str] = []

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: IndexMarket | None
    ) -> IndexMarket:
        return self.plan.solved(quotes)

    def cross_check(
        self, result: IndexMarket, others: Mapping[str, Any], quotes: Mapping[str, float]
    ) -> Findings:
        curves = {name: curve for fit in others.values() if fit for name, curve in fit.curves.items()}
        if self._discount not in curves:
            return Findings({}, ())
        return year_on_year_findings(result, curves[self._discount], quotes)

    def caveats(self, result: IndexMarket) -> tuple[Reason, ...]:
        history, reasons = self.plan.history, []
        if history.last < history.due:
            detail = f"{history.missing(history.due)}, so its curve begins at {month_name(history.last)}"
            reasons.append(Reason("estimated_fixing", detail))
        if self.plan.doubt:
            reasons.append(Reason("fit_failed", self.plan.doubt))
        return tuple(reasons)

    def publish(self, result: IndexMarket | None) -> list[Published]:
        plan, unused = self.plan, listed_unused(self.plan.unused)
        values: dict[str, Any] = {"currency": plan.index.currency, "months": [], "levels": []}
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), unused)]
        curve, shape = result.curve, result.curve.shape
        count = int(shape.pillars[-1]) + 1 - shape.first
        self._months = self._months or _first_days(np.arange(count) + shape.first)
        values |= {
            "lag": plan.index.lag,
            "interpolated": plan.index.interpolated,
            "interpolation": plan.index.interpolation,
            "last_fixing": self._months[plan.history.last - shape.first],
            "months": self._months,
            "levels": np.exp(shape.logs(curve.parameters, slice(count))[0]).tolist(),
            "dates": [self._months[month] for month in (shape.pillars - shape.first).tolist()],
            "zero": np.expm1(curve.parameters[:-MONTHS]).tolist(),
            "seasonality": np.exp(curve.parameters[-MONTHS:]).tolist(),
        }
        errors = ((1 + curve.quotes) * np.expm1(curve.errors)).tolist()
        fit = Fit(max(map(abs, errors)), plan.swaps, curve.quotes.tolist(), errors)
        return [Published(self.name, self.kind, values, fit, unused)]


def _first_days(months: Any) -> list[str]:
    return [str(to_date(day)) for day in month_start(months).tolist()]
