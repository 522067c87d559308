"""Builds surfaces from their plans."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.errors import Failure, InputError
from core.instruments.context import FlowContext
from core.instruments.resolve import Resolver
from core.market.vol_keys import parse_vol_key
from core.tables import rechecked
from core.volatility.cap_grid import CapGrid
from core.volatility.caplet_surface import CapletSurface
from core.volatility.plan import Product, SurfacePlan, plan_surfaces
from core.volatility.settings import SurfaceSettings, checked_surfaces
from core.volatility.surface import Surface
from core.volatility.swaption_grid import SwaptionGrid
from core.volatility.swaption_surface import SwaptionSurface


class SurfaceBuilder:
    """Lays a surface out once, and fills it for each market."""

    def __init__(self, plan: SurfacePlan, context: FlowContext, resolver: Resolver) -> None:
        self._plan = plan
        self._context = context
        self._resolver = resolver

    def build(
        self, values: Floats, curves: Mapping[str, Curve], last: Surface | None = None
    ) -> Surface | Failure:
        """``values`` follow the plan's keys."""
        if reason := self._plan.obstacle(curves):
            return Failure(reason)
        try:
            if isinstance(self._grid, SwaptionGrid):
                return SwaptionSurface(self._grid, values, curves)
            return CapletSurface(
                self._grid, values, curves, last if isinstance(last, CapletSurface) else None
            )
        except InputError as error:
            return Failure(str(error))

    @cached_property
    def _grid(self) -> CapGrid | SwaptionGrid:
        return (CapGrid if self._plan.product == "caps" else SwaptionGrid)(
            self._plan, self._context, self._resolver
        )


class SurfaceSet(Mapping[str, Surface]):
    """One currency's surfaces by name. ``failures`` says why each that is quoted but absent is so."""

    def __init__(
        self, plans: Iterable[SurfacePlan] = (), built: Mapping[str, Surface | Failure] | None = None
    ) -> None:
        self.plans = tuple(plans)
        results = (built or {}).items()
        self.failures = {name: each.reason for name, each in results if isinstance(each, Failure)}
        self._surfaces = {name: each for name, each in results if isinstance(each, Surface)}

    def __getitem__(self, name: str) -> Surface:
        return self._surfaces[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._surfaces)

    def __len__(self) -> int:
        return len(self._surfaces)

    def serving(self, product: Product, index: str) -> str | None:
        """The name of the surface that options on an index read: its own, before one that is lent to it."""
        plans = [plan for plan in self.plans if plan.product == product and index in plan.serves]
        plans.sort(key=lambda plan: not index.startswith(plan.name.rpartition("-")[0]))
        return plans[0].name if plans else None


def build_surfaces(
    curves: CurveSet, quotes: Mapping[str, float], *, settings: Mapping[str, SurfaceSettings] | None = None
) -> SurfaceSet:
    """Build every cap and swaption surface of the curves' currency; other keys are passed over.

    ``settings`` are by the surface's name. A malformed key raises ``InputError``.
    """
    conventions, values, keys = curves.plan.conventions, {}, {}
    for text, value in quotes.items():
        if (key := parse_vol_key(text, conventions)) is not None and key.currency == curves.plan.currency:
            if not np.isfinite(value) or value < 0 or (value == 0 and key.style not in ("premium", "shift")):
                raise InputError(f"{text} is {value}")
            keys[key.text], values[key.text] = key, value
    given = {name: rechecked(each, f"surfaces.{name}") for name, each in (settings or {}).items()}
    plans, _ = plan_surfaces(keys.values(), curves.plan, checked_surfaces(given, conventions))
    resolver, built = Resolver(conventions), {}
    for plan in plans:
        builder = SurfaceBuilder(plan, curves.plan.context, resolver)
        built[plan.name] = builder.build(np.array([values[key] for key in plan.keys]), curves)
    return SurfaceSet(plans, built)
