"""The unpaid flows of many bonds, as flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.bonds.schedule import CouponSchedule, coupon_schedule
from core.bonds.terms import Security
from core.curves.atom_map import AtomState
from core.curves.rows import Levels, Rows
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.schedule import ScheduleRule
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import write_coupons
from core.instruments.legs import Style
from core.instruments.sheet import Coupons, Sheet

FACE = 100.0


class Amounts(NamedTuple):
    """Per 100 of face: each flow, and each bond's accrued interest at its settlement."""

    flows: Floats
    accrued: Floats
    state: AtomState | None = None


class BondFlows:
    """Coupons and redemptions paid after the valuation date, bond by bond.

    By flow: its bond (``owner``), ``pay`` day, ACT/365F ``years`` from today and ``settled_years`` from
    settlement, ``times`` from settlement in the bond's day count, and whether a trade has ``bought`` it.
    By bond: its ``settlement`` day, which defaults to that of a trade made today, and the ``period`` of years
    in which its yield compounds once. ``errors`` says why a bond's coupons cannot be known, and ``estimated``
    names a fixing that was read from the curve.
    """

    def __init__(
        self, bonds: Sequence[Security], context: FlowContext, settlements: Sequence[int] | None = None
    ) -> None:
        self.bonds, self.today = tuple(bonds), context.today
        days = settlements or [bond.settlement(context.today) for bond in bonds]
        self.settlement: Ints = np.array(days, np.int64)
        schedules = [coupon_schedule(bond, context.today) for bond in bonds]
        self.period: Floats = np.array(
            [each.yield_period(day) for each, day in zip(schedules, days, strict=True)]
        )
        parts = [_columns(*each) for each in zip(schedules, days, strict=True)]
        pay, fixed, times, bought = np.concatenate([np.empty((4, 0)), *parts], axis=1)
        counts = np.array([part.shape[1] for part in parts], np.int64)
        self.owner: Ints = np.repeat(np.arange(len(bonds)), counts)
        self.pay: Ints = pay.astype(np.int64)
        self.years: Floats = (pay - context.today) / DAYS_PER_YEAR
        self.settled_years: Floats = (pay - self.settlement[self.owner]) / DAYS_PER_YEAR
        self.times: Floats = times
        self.bought: Bools = bought > 0
        self.tradable: Bools = self.summed(bought) > 0
        accrued = [
            FACE * each.bond.rate * each.accrued_years(day) if len(each.pay) and not each.bond.index else 0.0
            for each, day in zip(schedules, days, strict=True)
        ]
        self.errors: dict[int, str] = {}
        self.estimated: dict[int, str] = {}
        self.indices = sorted({each.bond.index.name for each in schedules if each.bond.index})
        self._fixed = np.append(fixed, accrued)
        self._floating = self._forecasts(schedules, np.cumsum(counts) - counts, context)

    def amounts(self, levels: Levels | None = None) -> Amounts:
        """``levels`` holds the curves of ``indices``; fixed bonds need none."""
        values, state = self._fixed, None
        if self._floating is not None:
            forecast, state = self._floating.at(levels or Levels.of({}, ()))
            values = values + forecast
        return Amounts(values[: len(self.pay)], values[len(self.pay) :], state)

    def gradient(self, by_flow: Floats, by_accrued: Floats, amounts: Amounts, levels: Levels) -> Floats:
        """The derivative of each bond's weighted amounts by the curves; (bonds, coefficients)."""
        if self._floating is None or amounts.state is None or not levels.layout.size:
            return np.zeros((len(self.bonds), levels.layout.size))
        return self._floating.gradient(np.append(by_flow, by_accrued), levels, amounts.state)

    def summed(self, by_flow: Floats) -> Floats:
        """Each bond's total."""
        return np.bincount(self.owner, by_flow, len(self.bonds)).astype(float, copy=False)

    def _forecasts(self, schedules: list[CouponSchedule], firsts: Ints, context: FlowContext) -> Rows | None:
        """Floating coupons and their accrued interest, as undiscounted rows over atoms."""
        if not self.indices:
            return None
        table, owners = AtomTable(), np.append(self.owner, np.arange(len(schedules)))
        sheet = Sheet(len(owners), table, context)
        for place, schedule in enumerate(schedules):
            bond = schedule.bond
            if bond.index and len(schedule.pay):
                rule = ScheduleRule(bond.calendar, None)
                style = Style("floating", bond.index, rule, bond.index.day_count, fixing_lag=bond.fixing_lag)
                rows = np.append(firsts[place] + np.arange(len(schedule.pay)), len(self.pay) + place)
                write_coupons(sheet, style, _floating(schedule, rows, int(self.settlement[place])), None)
        flows = sheet.finish()
        for found, by_row in ((self.errors, flows.errors), (self.estimated, flows.estimated)):
            for row in sorted(by_row):
                found.setdefault(int(owners[row]), by_row[row])
        return Rows(table, [flows.value], owners, len(schedules))


def _columns(schedule: CouponSchedule, settlement: int) -> Floats:
    """Pay days, fixed amounts, times and entitlement of the coupons and then the redemption; (4, flows)."""
    bond, pay = schedule.bond, schedule.pay
    if not len(pay):
        return np.empty((4, 0))
    coupons = (0.0 if bond.index else FACE * bond.rate) * schedule.accrual
    times = schedule.times(settlement)
    redemption = [pay[-1], bond.redemption, times[-1], settlement < pay[-1]]
    columns = np.column_stack([[pay, coupons, times, settlement <= schedule.record], redemption])
    return columns if bond.index or bond.rate else columns[:, -1:]


def _floating(schedule: CouponSchedule, rows: Ints, settlement: int) -> Coupons:
    """The coupons, and last the accrued interest: a share of a term coupon, or an overnight one cut short."""
    bond, period = schedule.bond, schedule.period_at(settlement)
    start, end, years = schedule.start[period], schedule.end[period], schedule.accrued_years(settlement)
    if bond.index and bond.index.overnight:
        start, end = (start, settlement) if years > 0 else (settlement, end)
    weight = FACE * np.append(schedule.accrual, years)
    coupons = Coupons(
        rows,
        np.append(schedule.start, start),
        np.append(schedule.end, end),
        np.append(schedule.pay, schedule.pay[period]),
        np.full(len(rows), FACE),
        weight,
        np.full(len(rows), bond.rate),
    )
    return coupons.only((weight != 0) & (coupons.start < coupons.end))
