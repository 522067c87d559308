"""Checks a pair's curve against the forwards and basis swaps that it leaves out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.curves.curve import Curve
from core.curves.evidence import Findings, Miss, missed, shaping
from core.curves.settings import matches
from core.fx.pairs import Pairs
from core.fx.plan import PairPlan
from core.fx.solver import PairFit, PairGroup


class PairCheck:
    """The left-out quotes whose rate curves are among ``curves``, compiled as a curve's own would be."""

    def __init__(self, plan: PairPlan, pairs: Pairs, curves: Mapping[str, Curve]) -> None:
        self.shapes = {name: curve.shape for name, curve in curves.items()}
        self._plan = plan
        self._left_out = tuple(each for each in plan.left_out if curves.keys() >= set(each.indices))
        self._group = (
            PairGroup(replace(plan, quotes=self._left_out), pairs, curves) if self._left_out else None
        )

    def findings(self, fit: PairFit, curves: Mapping[str, Curve], quotes: Mapping[str, float]) -> Findings:
        """Return each one's error in its own units, and those that miss by too much as a yearly rate."""
        if (group := self._group) is None or group.errors:
            return Findings({}, ())
        levels = [fit.curve.coefficients, *(curves[name].coefficients for name in group.plan.needs)]
        atoms = group.atoms.state(group.layout.vector(levels, {group.spot.text: fit.spot})).values
        value = group.value + group.converted * (fit.spot**group.powers)[:, None]
        errors = -(value @ atoms) / (group.annuity @ atoms) - [quotes[key] for key in group.keys]
        name, settings, misses = self._plan.pair.curve, self._plan.pair.settings, []
        for row in np.flatnonzero(np.abs(errors * group.as_rates(fit.spot)) > settings.tolerance).tolist():
            key, start, end, swap, _ = self._left_out[row]
            if matches(key.text, settings.exclude):
                continue
            knots = group.shape.knots
            if swap is None:  # A forward tells only of the curve at its end, which the knots around it set.
                start = max((knot for knot in knots if knot < end), default=start)
            detail = missed(name, key.text, settings.tolerance, start, end)
            misses.append(Miss(name, key.text, detail, start, shaping(fit.group.keys, knots, start, end)))
        return Findings(dict(zip(group.keys, errors.tolist(), strict=True)), tuple(misses))
