"""The node of one group of rate curves."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from core.curves.atom_map import Layout
from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.curves.evidence import CrossCheck, Findings
from core.curves.group import CurveGroup, obstacle, outside_needs
from core.curves.interpolation import CurveShape
from core.curves.plan import MOST_UNUSED, CurvePlan
from core.curves.solver import calibrate
from core.dates.days import to_date
from core.errors import Failure
from core.instruments.context import FlowContext
from core.instruments.resolve import Resolver
from streamer.engine.graph.node import Node, Published
from streamer.messages.outputs import Fit, Unused
from streamer.messages.status import Reason


def group_name(plans: Iterable[CurvePlan]) -> str:
    return "+".join(plan.shape.name for plan in plans)


def listed_unused(reasons: Mapping[str, str]) -> list[Unused]:
    listed = [Unused(key, reason) for key, reason in islice(reasons.items(), MOST_UNUSED)]
    if len(reasons) > len(listed):
        listed.append(Unused("*", f"{len(reasons) - len(listed)} more are not listed"))
    return listed


def curve_dates(shape: CurveShape) -> list[str]:
    days = (shape.today, *shape.knots) if shape.has_discount_factors else shape.knots
    return [str(to_date(day)) for day in days]


def curve_rates(curve: Curve) -> dict[str, list[float]]:
    """At ``curve_dates``."""
    forward = curve.knot_forwards().tolist()
    if not curve.shape.has_discount_factors:
        return {"forward": forward}
    zero = curve.zero_rates()
    discount = np.exp(-zero * curve.shape.years).tolist()
    return {
        "discount": [1.0, *discount],
        "zero": [forward[0], *zero.tolist()],
        "forward": [forward[0], *forward],
    }


class CurveNode(Node[Calibration]):
    kind = "curve"

    def __init__(
        self,
        plans: tuple[CurvePlan, ...],
        node_of: Mapping[str, str],
        context: FlowContext,
        resolver: Resolver,
        stale_after: float,
        marks: Sequence[Reason],
    ) -> None:
        """``node_of`` names each curve's node. ``marks`` are reasons that hold for any result."""
        self.name = group_name(plans)
        self.plans = plans
        self.needs = outside_needs(plans)
        self.quotes = tuple(each.key.text for plan in plans for each in plan.instruments)
        self.upstream = tuple(dict.fromkeys(node_of[name] for name in self.needs if name in node_of))
        self.stale_after = stale_after
        self.left_out = tuple(each.key.text for plan in plans for each in plan.left_out)
        self.checked_with = tuple(sorted(set(node_of.values()) - {self.name})) if self.left_out else ()
        self._checks: list[CrossCheck] = []
        self._context = context
        self._resolver = resolver
        self._marks = marks
        self._group: CurveGroup | None = None
        self._unused = [listed_unused(plan.unused) for plan in plans]
        self._dates: dict[str, tuple[CurveShape, list[str]]] = {}

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Calibration], previous: Calibration | None
    ) -> Calibration | Failure:
        curves = {name: curve for each in upstream.values() for name, curve in each.curves.items()}
        if reason := obstacle(self.plans, self.needs, curves):
            return Failure(reason)
        shapes = {name: curves[name].shape for name in self.needs}
        if self._group is None or any(
            self._group.layout.shapes[name] != shape for name, shape in shapes.items()
        ):
            self._group = CurveGroup(self.plans, shapes, self._context, self._resolver)
        return calibrate(self._group, np.array([quotes[key] for key in self.quotes]), curves, previous)

    def cross_check(
        self, result: Calibration, others: Mapping[str, Calibration | None], quotes: Mapping[str, float]
    ) -> Findings:
        curves = {
            name: curve for each in (*others.values(), result) if each for name, curve in each.curves.items()
        }
        layout = Layout(curve.shape for curve in curves.values())
        if not self._checks or not self._checks[0].layout.matches(layout):
            self._checks = [CrossCheck(plan, layout, self._context) for plan in self.plans]
        return Findings.joined([each.findings(curves, quotes) for each in self._checks])

    def keeps(self, result: Calibration) -> bool:
        """A curve of another date, or one built on other curves, is no stand-in."""
        group = result.group
        return (
            not self.plans[0].problem
            and group.plans[0].shape.today == self._context.today
            and group.needs == self.needs
        )

    def caveats(self, result: Calibration) -> tuple[Reason, ...]:
        estimated = (
            Reason("estimated_fixing", f"{self.name} estimates {each}") for each in result.group.estimated
        )
        return (*self._marks, *estimated)

    def publish(self, result: Calibration | None) -> list[Published]:
        published, first = [], 0
        for place, (plan, unused) in enumerate(zip(self.plans, self._unused, strict=True)):
            name = plan.shape.name
            if result is None:
                published.append(Published(name, "curve", {"dates": [], "discount": []}, Fit(None), unused))
                continue
            rows = slice(first, first + len(result.group.plans[place].instruments))
            errors, first = result.errors[rows].tolist(), rows.stop
            fit = Fit(max(map(abs, errors)), result.group.keys[rows], result.quotes[rows].tolist(), errors)
            published.append(Published(name, "curve", self._values(result.curves[name]), fit, unused))
        return published

    def _values(self, curve: Curve) -> dict[str, Any]:
        shape = curve.shape
        if shape.name not in self._dates or self._dates[shape.name][0] is not shape:
            self._dates[shape.name] = shape, curve_dates(shape)
        values: dict[str, Any] = {
            "interpolation": shape.interpolation,
            "discount_curve": shape.discount,
            "dates": self._dates[shape.name][1],
        }
        if convexity := self._context.convexity.get(shape.name):
            values["convexity"] = convexity._asdict()
        return values | curve_rates(curve)


class FutureNode(Node[float]):
    """A listed future's price. Its ticks and its marks concern only the books that hold the contract."""

    kind = "future_price"

    def __init__(self, key: str, stale_after: float) -> None:
        self.name, self.quotes, self.stale_after = key, (key,), stale_after

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: float | None
    ) -> float:
        return quotes[self.name]

    def publish(self, result: float | None) -> list[Published]:
        return []


class UnusedNode(Node[bool]):
    """Lists a currency's quotes that belong to no known index."""

    kind = "unused"

    def __init__(self, subject: str, reasons: Mapping[str, str]) -> None:
        self.name = f"{subject}-unused"
        self._unused = listed_unused(reasons)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: bool | None
    ) -> bool:
        return True

    def publish(self, result: bool | None) -> list[Published]:
        return [Published(self.name, self.kind, {}, Fit(None), self._unused)]
