"""A group of curves compiled for solving: its quotes as rows over atoms, like any other trades."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from core.arrays import Floats, Sparse
from core.curves.atom_map import AtomMap, Layout
from core.curves.candidates import Instrument, deposit_like
from core.curves.interpolation import CurveShape
from core.curves.plan import CurvePlan
from core.dates.daycount import DAYS_PER_YEAR, year_fraction
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.legs import Position
from core.instruments.resolve import Resolver
from core.instruments.sheet import Flows

BASIS_POINT = 1e-4


def outside_needs(plans: Sequence[CurvePlan]) -> tuple[str, ...]:
    """The curves outside a group that it reads."""
    return tuple(
        sorted(set[str]().union(*(plan.needs for plan in plans)) - {plan.shape.name for plan in plans})
    )


def obstacle(plans: Sequence[CurvePlan], needs: Sequence[str], built: Container[str]) -> str | None:
    """Why a group cannot even be tried, given the curves that are built."""
    missing = (f"it needs the curve {name}, which is not built" for name in needs if name not in built)
    return plans[0].problem or next(missing, None)


class QuoteUnits:
    """Turns some instruments' quotes into rates and back, since futures and discount factors are prices."""

    def __init__(self, instruments: Sequence[Instrument]) -> None:
        kinds = np.array([each.key.kind for each in instruments])
        self._offset = np.where(kinds == "future", 1.0, 0.0)
        self._scale = np.where(kinds == "future", -0.01, 1.0)
        self._bumps = np.full(len(kinds), BASIS_POINT)
        self._outright = np.where(kinds == "basis", 0.0, 1.0)
        self._factors = np.flatnonzero(kinds == "discount")
        factors = [instruments[row] for row in self._factors.tolist()]
        self._factor_years = np.array([(each.end - each.start) / DAYS_PER_YEAR for each in factors])
        self._factor_accruals = np.array(
            [
                year_fraction(each.indices[0].day_count, np.array(each.start), np.array(each.end))
                for each in factors
            ]
        )

    def rates(self, quotes: Floats) -> tuple[Floats, Floats]:
        """Each quote as its trade's rate, and how far that rate moves for one basis point in the quote.

        For a future that is a fall of 0.01 in price; for a discount factor, a basis point of zero rate.
        """
        rates, bumps = self._offset + self._scale * quotes, self._bumps
        if len(self._factors):
            growth, bumps = 1 / quotes[self._factors], bumps.copy()
            rates[self._factors] = (growth - 1) / self._factor_accruals
            bumps[self._factors] *= growth * self._factor_years / self._factor_accruals
        return rates, bumps

    def quotes(self, rates: Floats) -> Floats:
        """The quotes at which the trades have these rates."""
        quotes = (rates - self._offset) / self._scale
        quotes[self._factors] = 1 / (1 + rates[self._factors] * self._factor_accruals)
        return quotes

    def levels(self, quotes: Floats) -> Floats:
        """The quotes on the scale on which the ladder moves each by a basis point."""
        levels = self._offset + self._scale * quotes
        levels[self._factors] = -np.log(quotes[self._factors]) / self._factor_years
        return levels

    def shifted(self, quotes: Floats, basis_points: float) -> Floats:
        """The quotes after a parallel move of rates, in which basis spreads stand still."""
        moved = quotes + basis_points * BASIS_POINT * self._outright / self._scale
        moved[self._factors] = quotes[self._factors] * np.exp(
            -basis_points * BASIS_POINT * self._factor_years
        )
        return moved


class CurveGroup:
    """All that stays the same from tick to tick.

    In ``layout`` the group's own coefficients come first, then those of the curves in ``needs``.
    A unit of quoted trade at the rate ``K`` is worth ``(value + K * annuity) @ atoms``; the two
    hedge matrices say the same of ``hedge_trades`` as they would be booked. ``legs`` is ``value`` above
    ``-annuity``, and ``slopes`` is as ``AtomMap.slopes_of`` gives it for them. ``parts`` places each own
    curve's coefficients, those with discount factors first.
    """

    def __init__(
        self,
        plans: Sequence[CurvePlan],
        upstream: Mapping[str, CurveShape],
        context: FlowContext,
        resolver: Resolver,
    ) -> None:
        self.plans = tuple(plans)
        self.needs = outside_needs(plans)
        self.layout = Layout([*(plan.shape for plan in plans), *(upstream[name] for name in self.needs)])
        self.instruments = tuple(each for plan in plans for each in plan.instruments)
        self.keys = tuple(each.key.text for each in self.instruments)
        self.owners = tuple(plan.shape.name for plan in plans for _ in plan.instruments)
        self.last_days = {plan.shape.name: max(each.pillar for each in plan.instruments) for plan in plans}
        self.own_size = sum(len(plan.shape.lift) for plan in plans)
        self.lift = _joint_lift([plan.shape.lift for plan in plans])
        self.is_square = len(self.keys) == sum(len(plan.shape.knots) for plan in plans)
        shapes = sorted((plan.shape for plan in plans), key=lambda shape: not shape.has_discount_factors)
        self.parts = [(shape.name, shape, self.layout.slices[shape.name]) for shape in shapes]
        self.hedge_trades = [each.trade for each in self.instruments]

        table = AtomTable()
        positions = [
            structs.replace(each.position, discount_curve=plan.shape.discount)
            for plan in plans
            for each in plan.instruments
        ]
        quoted = compile_flows(positions, table, replace(context, quoting=True))
        self.estimated = tuple(sorted(set(quoted.estimated.values())))
        fixed_today = any(
            context.first_forecast_day(index) > context.today
            for each in self.instruments
            for index in each.indices
        )
        booked = self._booked(positions, table, context, resolver) if fixed_today else quoted
        self.has_own_hedges = fixed_today or not self.is_square
        annuity = _dense(quoted.annuity, table)
        self.legs = np.vstack([_dense(quoted.value, table), -annuity])
        self.hedge_value, self.hedge_annuity = _dense(booked.value, table), _dense(booked.annuity, table)
        # A booked future is marked at its quote, so today's fixing does not move it.
        self.futures = np.flatnonzero([each.key.kind == "future" for each in self.instruments])
        self.hedge_value[self.futures] = self.legs[self.futures]
        # A deposit that has begun has no par rate as a trade, but its rate weighs as it does in the quote.
        begun = ~self.hedge_annuity.any(axis=1)
        self.hedge_annuity[begun] = annuity[begun]
        self.atoms = AtomMap(table, self.layout)
        self.slopes = self.atoms.slopes_of(self.legs)
        self.atoms.densify()

        self.units = QuoteUnits(self.instruments)

    def by_parameters(self, gradient: Floats) -> Floats:
        """Rows of derivatives by the layout's coefficients, as rows by the group's own parameters."""
        own = gradient[:, : self.own_size]
        return own if self.lift is None else own @ self.lift

    def _booked(
        self, positions: list[Position], table: AtomTable, context: FlowContext, resolver: Resolver
    ) -> Flows:
        """The hedges' flows. A one-period trade that today's fixing has settled gives way to a deposit."""
        positions = list(positions)
        flows = compile_flows(positions, table, context)
        for row, owner in enumerate(self.owners):
            atoms = flows.value.indices[flows.value.indptr[row] : flows.value.indptr[row + 1]]
            settled = all(table.forms[form].forward != owner for form in np.unique(table.form[atoms]))
            if settled and self.instruments[row].key.kind != "future":
                self.hedge_trades[row] = deposit_like(self.instruments[row], owner, context.today)
                deposit = resolver.resolve(self.hedge_trades[row])
                positions[row] = structs.replace(deposit, discount_curve=positions[row].discount_curve)
        return compile_flows(positions, table, context)


def _dense(matrix: Sparse, table: AtomTable) -> Floats:
    dense = np.zeros((matrix.shape[0], table.size))
    dense[:, : matrix.shape[1]] = matrix.toarray()
    return dense


def _joint_lift(lifts: list[Floats]) -> Floats | None:
    """The curves' lifts along a diagonal, or ``None`` where that is the identity."""
    if all(len(lift) == len(lift.T) for lift in lifts):
        return None
    return np.block(
        [[one if one is other else np.zeros((len(one), len(other.T))) for other in lifts] for one in lifts]
    )
