"""The same credit market in the quotes that a shock to spreads is meant for."""

import math
from collections.abc import Mapping

from core.credit.hazard_curve import HazardCurve
from core.market.key_parts import spell_number
from core.market.keys import spell
from core.market.tranche_keys import HEAD
from core.tranches.surface import LossSurface
from streamer.engine.graph.evaluation import Graph


def as_spreads_and_correlations(graph: Graph, quotes: Mapping[str, float]) -> dict[str, float]:
    """CDS upfronts become par spreads. Tranches become base correlations, so that they follow their index.

    An index's tranches stay as they are if it has no quote, or one of them has no base correlation.
    """
    restyled = dict(quotes)

    def put(unused: Mapping[str, str], replaced: list[str], new: dict[str, float]) -> None:
        for text in (*unused, *replaced):  # a quote that was passed over for its style would step in
            restyled.pop(text, None)
        restyled.update(new)

    for state in graph.states.values():
        if isinstance(curve := state.result, HazardCurve):
            plan = curve.plan
            rows = [row for row, key in enumerate(plan.quotes) if key.style == "upfront"]
            spreads = {
                f"CDS/CREDIT_SPREAD/{plan.name}/{spell(plan.quotes[row].term)}": plan.coupons[row]
                + float(curve.upfronts[row] / curve.annuities[row])
                for row in rows
            }
            if rows:
                put(plan.unused, [plan.keys[row] for row in rows], spreads)
        elif isinstance(surface := state.result, LossSurface) and surface.plan.curve:
            correlations = {
                f"{HEAD}/BASE_CORRELATION/{key.index}/{spell(key.term)}/{spell_number(key.detach)}": base
                for key, base in zip(surface.plan.quotes, surface.correlations.base.tolist(), strict=True)
                if key.detach < 1
            }
            if correlations and all(map(math.isfinite, correlations.values())):
                put(surface.plan.unused, list(surface.plan.keys), correlations)
    return restyled
