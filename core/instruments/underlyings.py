"""Compiles what options are written on, caplets' periods and forward swaps, to rows over atoms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR, year_fraction
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows, leg_coupons, write_coupons
from core.instruments.legs import Style
from core.instruments.option_terms import OptionPosition
from core.instruments.sheet import Coupons, Flows, Sheet
from core.instruments.term_flows import fixing_days

_DAYS_PER_MONTH = 365.25 / 12


class Underlyings(NamedTuple):
    """A row for each unpaid caplet or unexpired swaption. ``owner`` is the place of its position.

    In ``flows``, ``value`` is the floating side and ``annuity`` a unit of fixed rate; their ratio is the
    forward. ``expiry`` is the day on which the rate is known. Its variance is ``vol ** 2 * years``.
    ``length`` is a caplet's accrual, or a swap's term in years to the nearest month.
    """

    owner: Ints
    flows: Flows
    expiry: Ints
    years: Floats
    start: Ints
    end: Ints
    length: Floats


def compile_underlyings(
    positions: Sequence[OptionPosition], table: AtomTable, context: FlowContext
) -> Underlyings:
    """The positions are all caps or all swaptions."""
    return (_caplets if positions[0].product == "caps" else _forward_swaps)(positions, table, context)


def _caplets(positions: Sequence[OptionPosition], table: AtomTable, context: FlowContext) -> Underlyings:
    batches: list[tuple[Style, str, Coupons]] = []
    for (style, curve), rows in _by_style(positions, context, 1).items():
        coupons = leg_coupons(style, np.array(rows), [positions[row].swap.legs[1] for row in rows])
        wanted = context.counts(coupons.pay) & (coupons.weight != 0)
        first = np.flatnonzero(np.diff(coupons.row, prepend=-1))
        wanted[first] &= [positions[row].first_caplet for row in coupons.row[first].tolist()]
        batches.append((replace(style, quoted=True), curve, coupons.only(wanted)))

    sheet, written = Sheet(sum(len(coupons.row) for *_, coupons in batches), table, context), 0
    columns = []
    for style, curve, coupons in batches:
        if count := len(coupons.row):
            write_coupons(
                sheet,
                style,
                coupons._replace(row=written + np.arange(count)),
                None if context.until else curve,
            )
        written += count
        expiry, years = _caplet_expiries(style, coupons, context.today)
        columns.append(
            (coupons.row, expiry, years, coupons.start, coupons.end, coupons.weight / coupons.notional)
        )
    owner, *rest = map(np.concatenate, zip(*columns, strict=True))
    return Underlyings(owner, sheet.finish(), *rest)


def _forward_swaps(
    positions: Sequence[OptionPosition], table: AtomTable, context: FlowContext
) -> Underlyings:
    expiry = np.array([each.expiry for each in positions], np.int64)
    owner = np.flatnonzero(expiry >= context.today)
    swaps = [positions[row].swap for row in owner.tolist()]
    flows = compile_flows(swaps, table, context)
    start, end = (
        np.array([(each.legs[0].start, each.legs[0].end) for each in swaps], np.int64).reshape(-1, 2).T
    )
    return Underlyings(
        owner,
        flows._replace(annuity=-flows.annuity),
        expiry[owner],
        (expiry[owner] - context.today) / DAYS_PER_YEAR,
        start,
        end,
        np.round((end - start) / _DAYS_PER_MONTH) / 12,
    )


class ParYield(NamedTuple):
    """The fixed coupons of swaps, for an annuity that is discounted at the swap rate itself.

    For each coupon: its swap, its notional times its accrual, and its years from the swap's start.
    For each swap: its coupons a year, and its start.
    """

    swap: Ints
    weight: Floats
    years: Floats
    frequency: Floats
    start: Ints

    @classmethod
    def of(cls, positions: Sequence[OptionPosition], context: FlowContext) -> "ParYield":
        frequency, start = np.ones(len(positions)), np.zeros(len(positions), np.int64)
        columns = []
        for (style, _), rows in _by_style(positions, context, 0).items():
            legs = [positions[row].swap.legs[0] for row in rows]
            coupons, rule = leg_coupons(style, np.array(rows), legs), style.schedule
            start[rows] = rule.calendar.adjust(np.array([leg.start for leg in legs]), rule.roll)
            if rule.frequency:
                frequency[rows] = (12 if rule.frequency.unit == "M" else 52) / rule.frequency.length
            accrual = year_fraction(style.day_count, coupons.start, coupons.end)
            running, first = np.cumsum(accrual), np.searchsorted(coupons.row, coupons.row)
            elapsed = running - (running - accrual)[first]
            columns.append((coupons.row, -coupons.weight, elapsed))
        swap, weight, years = map(np.concatenate, zip(*columns, strict=True))
        return cls(swap, weight, years, frequency, start)

    def annuity(self, rate: Floats) -> tuple[Floats, Floats]:
        """``sum(weight / (1 + rate / frequency) ** (frequency * years))``, and its derivative by the rate."""
        growth = 1 + rate / self.frequency
        values = self.weight * np.exp(-(self.frequency * np.log(growth))[self.swap] * self.years)
        total, timed = (np.bincount(self.swap, each, len(rate)) for each in (values, values * self.years))
        return np.asarray(total, float), -timed / growth


def _by_style(
    positions: Sequence[OptionPosition], context: FlowContext, leg: int
) -> dict[tuple[Style, str], list[int]]:
    batches: dict[tuple[Style, str], list[int]] = {}
    for row, position in enumerate(positions):
        swap = position.swap
        batches.setdefault((swap.legs[leg].style, context.position_discount(swap)), []).append(row)
    return batches


def _caplet_expiries(style: Style, coupons: Coupons, today: int) -> tuple[Ints, Floats]:
    """A compounded rate's volatility falls linearly to zero over its period (Lyashenko and Mercurio, 2019).

    With ``s`` and ``e`` the years to its first and last fixing, the variance grows for
    ``max(s, 0) + (e - max(s, 0)) ** 3 / (3 (e - s) ** 2)`` years.
    """
    if not style.index.overnight:
        fixing = fixing_days(style, coupons.start)
        return fixing, np.maximum(fixing - today, 0) / DAYS_PER_YEAR
    calendar = style.index.fixing_calendar
    first, last = calendar.adjust(coupons.start, "preceding"), calendar.shift(coupons.end, -1)
    ahead = np.maximum(first - today, 0)
    inside = np.maximum(last - today - ahead, 0) ** 3 / (3 * np.maximum(last - first, 1) ** 2)
    return last, (ahead + inside) / DAYS_PER_YEAR
