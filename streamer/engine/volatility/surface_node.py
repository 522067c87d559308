"""The node of one cap or swaption surface."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.curves.calibration import Calibration
from core.dates.days import to_date
from core.errors import Failure, some
from core.instruments.context import FlowContext
from core.instruments.resolve import Resolver
from core.volatility.build import SurfaceBuilder
from core.volatility.caplet_surface import CapletSurface
from core.volatility.plan import SurfacePlan
from core.volatility.surface import Surface
from core.volatility.swaption_surface import SwaptionSurface
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

_MEANINGLESS = "its forward or its strike is too low for a lognormal vol; quote a normal or a shifted one"


class SurfaceNode(Node[Surface]):
    kind = "surface"
    throttled = True

    def __init__(
        self,
        plan: SurfacePlan,
        upstream: frozenset[str],
        context: FlowContext,
        resolver: Resolver,
        stale_after: float,
    ) -> None:
        self.name = plan.name
        self.plan = plan
        self.quotes = plan.keys
        self.upstream = tuple(sorted(upstream))
        self.stale_after = stale_after
        self._today = context.today
        self._builder = SurfaceBuilder(plan, context, resolver)

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Calibration], previous: Surface | None
    ) -> Surface | Failure:
        curves = {name: curve for each in upstream.values() for name, curve in each.curves.items()}
        values = np.fromiter(map(quotes.__getitem__, self.quotes), float, len(self.quotes))
        return self._builder.build(values, curves, previous)

    def keeps(self, result: Surface) -> bool:
        return bool(self.plan.quotes) and (result.rates.today, result.plan.needs) == (
            self._today,
            self.plan.needs,
        )

    def caveats(self, result: Surface) -> tuple[Reason, ...]:
        if not isinstance(result, CapletSurface) or not (rows := result.offenders()):
            return ()
        named = some([_offence(result, row) for row in rows])
        return (
            Reason(
                "fit_failed", f"{self.name}: no caplets with a time value of zero or more reprice {named}"
            ),
        )

    def publish(self, result: Surface | None) -> list[Published]:
        plan, unused = (result or self).plan, dict(self.plan.unused)
        values: dict[str, Any] = {"product": plan.product, "index": plan.index.name, "style": plan.style}
        if result is None:
            return [Published(self.name, self.kind, values, Fit(None), listed_unused(unused))]
        under, keys = result.rates.underlyings, plan.keys[: len(plan.quotes)]
        values["expiries"] = [str(to_date(day)) for day in under.expiry.tolist()]
        values["forwards"] = result.forward.tolist()
        if isinstance(result, CapletSurface):
            errors, strip = result.errors, result.strip
            values["shift"], values["arbitrage"] = result.shift, [keys[row] for row in result.butterflies()]
            values["vol_style"] = "normal" if strip.nodal.shift is None else plan.style
            values["first"], values["count"] = result.grid.own.first.tolist(), result.grid.own.count.tolist()
            values["strikes"], values["vols"] = strip.strikes.tolist(), strip.vols.tolist()
        else:
            assert isinstance(result, SwaptionSurface)
            errors, shift = np.zeros(len(keys)), result.shift(under.length)
            values["shift"] = shift.tolist() if isinstance(shift, np.ndarray) else shift
            values["terms"], values["first"] = under.length.tolist(), result.grid.swap.tolist()
            values["strikes"], values["vols"] = result.quoted.strike.tolist(), result.quotes.tolist()
            unused.update((keys[row], _MEANINGLESS) for row in np.flatnonzero(~result.quoted.valid))
        fit = Fit(float(np.abs(errors).max()), keys, result.quotes.tolist(), errors.tolist())
        return [Published(self.name, self.kind, values, fit, listed_unused(unused))]


def _offence(surface: CapletSurface, row: int) -> str:
    """Of two quotes that contradict each other, either may be the wrong one, so both are named."""
    keys, other = surface.plan.keys, int(surface.strip.source[row])
    against = f", against {keys[other]}" if other not in (row, -1) else ""
    return f"{keys[row]} (missed by {surface.errors[row]:+.3g}{against})"
