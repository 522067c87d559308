"""The nodes of spot rates, of the pairs' curves, and of the curves that follow from those."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.curves.evidence import Findings
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_date
from core.errors import Failure
from core.fx.evidence import PairCheck
from core.fx.keys import FxKey
from core.fx.links import Deflator, Links
from core.fx.market import MARKET_NODE, FxMarket
from core.fx.pairs import collateral_curve
from core.fx.plan import FxPlan, PairPlan
from core.fx.solver import PairFit, PairGroup, calibrate_pair
from core.fx.spots import spot_node
from core.instruments.context import FlowContext
from core.portfolio.values import Objects
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import curve_dates, curve_rates, listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

_NO_CURVE: dict[str, Any] = {"dates": [], "discount": []}
_WIDEST_TRIANGLE = 0.01  # far above what quotes of different moments or spot dates leave


class Spot(NamedTuple):
    """``rate`` is in units of ``key.second`` for one of ``key.first``, for value on ``day``.

    ``crossed`` is what other pairs' quotes give for it, or else the same.
    """

    key: FxKey
    rate: float
    day: int
    crossed: float


class SpotNode(Node[Spot]):
    kind = "fx_spot"

    def __init__(self, key: FxKey, rival: list[tuple[FxKey, int]], links: Links, stale_after: float) -> None:
        """``rival`` holds the quotes, with their powers, of a cross that gives the same rate."""
        self.name, self.stale_after, self.ageing = spot_node(key), stale_after, (key.text,)
        self._rival = {each.text: power for each, power in rival}
        self.quotes = (key.text, *self._rival)
        self._key = key
        self._pair = links.pairs.of(key.first, key.second)
        self._day = self._pair.spot_day(links.today)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: Spot | None
    ) -> Spot | Failure:
        if wrong := [key for key in self.quotes if quotes[key] <= 0]:
            return Failure(f"{wrong[0]} is not above zero")
        rate, crossed = (
            quotes[self._key.text],
            math.prod(quotes[key] ** power for key, power in self._rival.items()),
        )
        return Spot(self._key, rate, self._day, crossed if self._rival else rate)

    def caveats(self, result: Spot) -> tuple[Reason, ...]:
        if abs(result.rate / result.crossed - 1) <= _WIDEST_TRIANGLE:
            return ()
        # With no numbers, so that the reason does not change at each tick.
        detail = (
            f"{self._key.text} is over {_WIDEST_TRIANGLE:.0%} from the cross of {' and '.join(self._rival)}"
        )
        return (Reason("fit_failed", detail),)

    def publish(self, result: Spot | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, {}, Fit(None), [])]
        values = {
            "rate": result.rate if result.key.first == self._pair.first else 1 / result.rate,
            "spot_date": None if self._pair.problem else str(to_date(result.day)),
        }
        return [Published(self.name, self.kind, values, Fit(0.0, self.quotes[:1], [result.rate], [0.0]), [])]


class PairNode(Node[PairFit]):
    """The curve that a pair's own quotes give."""

    kind = "collateral_curve"

    def __init__(
        self,
        plan: PairPlan,
        links: Links,
        rate_nodes: Callable[[Iterable[str]], Iterable[str]],
        stale_after: float,
    ) -> None:
        """``rate_nodes`` gives the nodes of some rate curves."""
        self.name, self.stale_after = plan.pair.curve, stale_after
        self.quotes = tuple(each.key.text for each in plan.quotes)
        self.upstream = (*sorted(rate_nodes(plan.needs)), plan.pair.name)
        self.left_out = tuple(each.key.text for each in plan.left_out)
        self.checked_with = tuple(
            sorted(rate_nodes({name for each in plan.left_out for name in each.indices}))
        )
        self._check: PairCheck | None = None
        self._plan = plan
        self._pairs = links.pairs
        self._group: PairGroup | None = None
        self._unused = listed_unused(plan.unused)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: PairFit | None
    ) -> PairFit | Failure:
        plan, curves = self._plan, _curves(upstream)
        if plan.problem:
            return Failure(plan.problem)
        if missing := [name for name in plan.needs if name not in curves]:
            return Failure(f"it needs the curve {missing[0]}, which is not built")
        if plan.pair.name not in upstream:
            return Failure(f"{plan.pair.name} has no spot rate")
        if self._group is None or not self._group.fits(curves):
            self._group = PairGroup(plan, self._pairs, curves)
        own = np.array([quotes[key] for key in self.quotes])
        return calibrate_pair(self._group, own, upstream[plan.pair.name].rate, curves, previous)

    def cross_check(
        self, result: PairFit, others: Mapping[str, Any], quotes: Mapping[str, float]
    ) -> Findings:
        curves = _curves(others) | dict(result.upstream)
        if self._check is None or self._check.shapes != {name: each.shape for name, each in curves.items()}:
            self._check = PairCheck(self._plan, self._pairs, curves)
        return self._check.findings(result, curves, quotes)

    def keeps(self, result: PairFit) -> bool:
        """A curve of another date, or one built on other curves, is no stand-in."""
        old, new = result.group.plan, self._plan
        return new.shape is not None and (result.group.shape.today, old.needs, old.spot) == (
            new.shape.today,
            new.needs,
            new.spot,
        )

    def publish(self, result: PairFit | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, _NO_CURVE, Fit(None), self._unused)]
        group, pair, errors = result.group, self._plan.pair, result.errors.tolist()
        forwards = group.layout.links.recipe(Deflator(pair.first, pair.second, None)).at(
            np.array([group.shape.today, *group.shape.knots]),
            {**result.upstream, self.name: result.curve},
            {group.spot.text: result.spot},
        )
        values = {
            "interpolation": group.shape.interpolation,
            "discount_curve": group.shape.discount,
            "dates": curve_dates(group.shape),
            **curve_rates(result.curve),
            "pair": pair.name,
            "fx_forward": forwards.tolist(),
        }
        fit = Fit(max(map(abs, errors)), group.keys, result.quotes.tolist(), errors)
        return [Published(self.name, self.kind, values, fit, self._unused)]


class ImpliedNode(Node[dict[str, Curve]]):
    """A currency's curve under a collateral that no quote is for. It is worked out only to be published."""

    kind = "collateral_curve"
    throttled = True

    def __init__(self, currency: str, collateral: str, links: Links, upstream: Iterable[str]) -> None:
        self.name, self.upstream = collateral_curve(currency, collateral), tuple(sorted(upstream))
        self._recipe = links.recipe(Deflator(currency, currency, collateral))
        self._names = sorted({term.name for term in self._recipe.terms})
        self._today = links.today

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: dict[str, Curve] | None
    ) -> dict[str, Curve] | Failure:
        curves = _curves(upstream)
        if missing := [name for name in self._names if name not in curves]:
            return Failure(f"it needs the curve {missing[0]}, which is not built")
        return {name: curves[name] for name in self._names}

    def publish(self, result: dict[str, Curve] | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, _NO_CURVE, Fit(None), [])]
        days = np.array(sorted({self._today}.union(*(each.shape.knots for each in result.values()))))
        discount = self._recipe.at(days, result, {})
        zero = (-np.log(discount[1:]) * DAYS_PER_YEAR / (days[1:] - self._today)).tolist()
        values = {
            "implied_by": self._names,
            "dates": [str(to_date(day)) for day in days.tolist()],
            "discount": discount.tolist(),
            "zero": [zero[0], *zero],
        }
        return [Published(self.name, self.kind, values, Fit(None), [])]


class MarketNode(Node[FxMarket]):
    """Gathers everything for the books, which take their marks only from the nodes that they read."""

    name, kind = MARKET_NODE, "fx_market"

    def __init__(
        self, plan: FxPlan, currencies: Iterable[str], objects: Objects, context: FlowContext
    ) -> None:
        self._links, self._currencies, self._objects, self._context = (
            plan.links,
            sorted(currencies),
            objects,
            context,
        )
        spots = plan.links.spots
        self.quotes = (
            *(key.text for key in spots),
            *(each.key.text for own in plan.curves for each in own.quotes),
        )
        self.ageing = ()
        self.upstream = (
            *(name for currency in self._currencies for name in sorted(objects.curve_nodes(currency))),
            *(each.pair.curve for each in plan.curves),
        )

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: FxMarket | None
    ) -> FxMarket:
        rates = {each: own for each in self._currencies if (own := self._objects.curves(each)) is not None}
        fits = [each for each in upstream.values() if isinstance(each, PairFit)]
        return FxMarket(self._links, rates, quotes, fits, self._context, previous)

    def publish(self, result: FxMarket | None) -> list[Published]:
        return []


def _curves(upstream: Mapping[str, Any]) -> dict[str, Curve]:
    curves = {name: each.curve for name, each in upstream.items() if isinstance(each, PairFit)}
    for each in upstream.values():
        if isinstance(each, Calibration):
            curves |= each.curves
    return curves
