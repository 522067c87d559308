"""One currency's solved curves, and the way from a gradient back to the market's quotes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from core.arrays import Floats
from core.curves.atom_map import Layout
from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.curves.evidence import CrossCheck, Findings
from core.curves.group import CurveGroup
from core.curves.plan import MarketPlan
from core.curves.responses import Response
from core.curves.solver import calibrate
from core.errors import Failure
from core.instruments.context import FlowContext
from core.instruments.quoted import struck
from core.instruments.trades import LinearTrade
from core.market.key_parts import is_basis_spread

# Where a group's coefficients stand, and those of each curve that it reads: here, and in its response.
_Places = tuple[slice, list[tuple[slice, slice]]]

# In basis points. Gamma is a difference over this step: small beside any smile, large beside rounding.
GAMMA_STEP = 0.1

# A group that a tick leaves alone is not shifted again.
_SHIFTED: WeakKeyDictionary[Calibration, Calibration] = WeakKeyDictionary()


class CurveSet(Mapping[str, Curve]):
    """Curves by name. ``keys_used`` orders the quotes in every ladder and every row of hedges.

    ``failures`` says why each curve that is quoted but absent could not be built. ``quotes`` holds the
    prices of the listed futures, and may hold any others. ``columns`` gives each key's place in
    ``keys_used``, and ``outright`` is 1 at those that are no basis spread, and else 0.
    """

    def __init__(
        self,
        plan: MarketPlan,
        calibrations: Sequence[Calibration],
        failures: Mapping[str, str] | None = None,
        like: "CurveSet | None" = None,
        quotes: Mapping[str, float] | None = None,
    ) -> None:
        """``calibrations`` has each group after those that it reads. ``like`` spares laying them out anew."""
        self.plan = plan
        self.calibrations = tuple(calibrations)
        self.failures = failures or {}
        self.quotes = quotes or {}
        self._curves = {name: curve for each in calibrations for name, curve in each.curves.items()}
        self._groups = [each.group for each in calibrations]
        self.context: FlowContext
        self.layout: Layout
        self.keys_used: tuple[str, ...]
        self.columns: dict[str, int]
        self.outright: Floats
        self._places: list[_Places]
        if like is not None and like.plan is plan and like._groups == self._groups:
            self.context, self.layout, self.keys_used = like.context, like.layout, like.keys_used
            self.columns, self.outright, self._places = like.columns, like.outright, like._places
        else:
            self.context = replace(plan.context, curves=frozenset(self._curves))
            self.layout = Layout(curve.shape for group in self._groups for curve in group.plans)
            self.keys_used = tuple(key for group in self._groups for key in group.keys)
            self.columns = {key: column for column, key in enumerate(self.keys_used)}
            self.outright = np.array([not is_basis_spread(key) for key in self.keys_used], float)
            self._places = [_places(group, self.layout) for group in self._groups]
        parts = [self._curves[name].coefficients for name in self.layout.shapes]
        self.coefficients: Floats = np.concatenate(parts) if parts else np.empty(0)

    def __getitem__(self, name: str) -> Curve:
        return self._curves[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @property
    def unused(self) -> dict[str, str]:
        """The quotes that no curve takes, each with the reason."""
        curves = (curve for group in self.plan.groups for curve in group)
        return {**self.plan.unused, **{key: why for curve in curves for key, why in curve.unused.items()}}

    @cached_property
    def findings(self) -> Findings:
        """What the quotes that the curves leave out say of them. It needs all those in ``quotes``."""
        plans = (plan for group in self._groups for plan in group.plans)
        found = [CrossCheck(plan, self.layout, self.context).findings(self, self.quotes) for plan in plans]
        return Findings.joined(found)

    @cached_property
    def shifted(self) -> "CurveSet | None":
        """With outright quotes up by ``GAMMA_STEP``. There is none while a curve is a last good one."""
        curves: dict[str, Curve] = {}
        calibrations = []
        for each in self.calibrations:
            group = each.group
            upstream = [self[name].coefficients for name in group.needs if name in self]
            if not np.array_equal(np.concatenate([[], *upstream]), each.upstream):
                return None
            moved = _SHIFTED.get(each) or calibrate(
                group, group.units.shifted(each.quotes, GAMMA_STEP), curves, each
            )
            if isinstance(moved, Failure):
                return None
            _SHIFTED[each] = moved
            calibrations.append(moved)
            curves.update(moved.curves)
        return CurveSet(self.plan, calibrations, like=self)

    def behind(self, names: Iterable[str]) -> set[str]:
        """These curves, and all that their calibration reads."""
        found = set(names)
        for each in reversed(self.calibrations):
            if not found.isdisjoint(each.curves):
                found.update(each.curves, each.group.needs)
        return found

    def ladders(self, gradient: Floats) -> Floats:
        """PV changes for a basis point in each quote; (rows, coefficients) to (rows, quotes)."""
        return self._pull_back(gradient, [each.responses.ladder for each in self.calibrations])

    def hedges(self, gradient: Floats) -> Floats:
        """The notional of each quoted trade that offsets the gradient: positive to receive or to buy."""
        return self._pull_back(gradient, [each.responses.hedge for each in self.calibrations])

    def ladders_and_hedges(self, gradient: Floats) -> tuple[Floats, Floats]:
        """Unless a fixing of today tells a booked hedge from its quote, one is a multiple of the other."""
        ladders = self.ladders(gradient)
        if not self._groups or any(group.has_own_hedges for group in self._groups):
            return ladders, self.hedges(gradient)
        return ladders, ladders * np.concatenate([each.responses.bucket_hedges for each in self.calibrations])

    def hedge_trade(self, key: str, notional: float) -> LinearTrade:
        """The trade behind a used quote or a listed future, at that quote. Its id and book are the key."""
        if listed := self.plan.listed.get(key):
            return struck(listed.trade, 1 - self.quotes[key] / 100, notional)
        found = next(each for each in self.calibrations if key in each.group.keys)
        row = found.group.keys.index(key)
        return struck(found.group.hedge_trades[row], float(found.rates[row]), notional)

    def _pull_back(self, gradient: Floats, responses: list[Response]) -> Floats:
        gradient, parts = gradient.copy(), [np.empty((len(gradient), 0))]
        for response, (coefficients, upstream) in zip(responses[::-1], self._places[::-1], strict=True):
            own = gradient[:, coefficients]
            parts.append(own.dot(response.quotes))
            for here, there in upstream:
                gradient[:, here] += own.dot(response.upstream[:, there])
        return np.concatenate(parts[::-1], axis=1)


def _places(group: CurveGroup, layout: Layout) -> _Places:
    first, upstream = layout.slices[group.plans[0].shape.name].start, []
    for name in group.needs:
        # A curve kept from before a failure may have been solved on another shape of this one.
        if layout.shapes.get(name) == group.layout.shapes[name]:
            there = group.layout.slices[name]
            upstream.append(
                (layout.slices[name], slice(there.start - group.own_size, there.stop - group.own_size))
            )
    return slice(first, first + group.own_size), upstream
