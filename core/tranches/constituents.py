"""Correlations on an index's own names, each with its own hazard curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import spans
from core.errors import InputError
from core.tranches.copula import distinct_table
from core.tranches.correlations import Correlations, Tranches, correlations, quoted_tranches
from core.tranches.legs import Losses
from core.tranches.surface import LossSurface

_SCALING_STEPS = 8


class Constituents(NamedTuple):
    """All that the work needs, as plain arrays. ``chances`` of default are (nodes, names)."""

    keys: tuple[str, ...]
    tranches: Tranches
    targets: Floats
    losses: Losses
    years: Floats
    chances: Floats

    @classmethod
    def of(cls, surface: LossSurface, members: Sequence[HazardCurve]) -> "Constituents":
        """Each name keeps its expected loss at the index's recovery. Where the index is quoted, all hazards
        are then scaled alike at each date to meet it, as the market removes the basis.
        """
        footing, (tranches, targets) = surface.footing, quoted_tranches(surface.footing, surface.quoted)
        if len(members) != footing.losses.states - 1:
            raise InputError("it has too many names to be taken one by one")
        nodes = footing.nodes[: np.searchsorted(footing.nodes, tranches.maturities.max()) + 1]
        years = {knots: spans(footing.today, knots, nodes) for knots in {each.plan.knots for each in members}}
        summed = np.array([years[each.plan.knots] @ each.hazards for each in members]).T
        shares = np.array([1 - each.recovery for each in members]) / (1 - footing.losses.recovery)
        summed = -np.log1p(-np.minimum(-np.expm1(-summed) * shares, 1 - 1e-9))
        if footing.index:
            wanted = -np.log1p(-footing.chances(nodes[1:]))
            for _ in range(_SCALING_STEPS):
                summed[1:] *= (wanted / np.maximum(-np.log(np.exp(-summed[1:]).mean(axis=1)), 1e-100))[
                    :, None
                ]
        legs = {name: getattr(tranches, name)[:, : len(nodes)] for name in ("protection", "premium")}
        times = (nodes - footing.today) / 365
        return cls(
            surface.plan.keys, tranches._replace(**legs), targets, footing.losses, times, -np.expm1(-summed)
        )

    def solve(self) -> tuple[tuple[str, ...], Correlations]:
        strikes = np.append(*self.tranches[:2])
        table = distinct_table(
            self.chances, int(np.searchsorted(self.losses.levels, strikes[strikes < 1].max()))
        )
        rise = self.years * (1 - self.chances.mean(axis=1))
        return self.keys, correlations(self.tranches, self.targets, self.losses, table, rise)
