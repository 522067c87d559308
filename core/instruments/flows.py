"""Compiles positions to rows over atoms. Legs of one style are handled together, as arrays."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats, Ints
from core.dates.daycount import year_fraction
from core.dates.schedule import Periods, periods
from core.instruments.atoms import AtomTable, Form
from core.instruments.context import FlowContext
from core.instruments.legs import Leg, Position, Style
from core.instruments.overnight_flows import write_overnight_coupons
from core.instruments.sheet import Coupons, Flows, Sheet
from core.instruments.term_flows import fixing_days, write_fras, write_term_coupons


def compile_flows(positions: Sequence[Position], table: AtomTable, context: FlowContext) -> Flows:
    """A row for each position, leaving out what is paid on or before the valuation date."""
    return write_flows(positions, table, context).finish()


def write_flows(positions: Sequence[Position], table: AtomTable, context: FlowContext) -> Sheet:
    batches: dict[tuple[int, str], tuple[list[int], list[Leg]]] = {}
    for row, position in enumerate(positions):
        curve = context.position_discount(position)
        for leg in position.legs:
            # The resolver shares equal styles, so identity groups them without hashing their parts.
            rows, legs = batches.setdefault((id(leg.style), curve), ([], []))
            rows.append(row)
            legs.append(leg)
    sheet = Sheet(len(positions), table, context)
    for (_, curve), (rows, legs) in batches.items():
        style = legs[0].style
        coupons = leg_coupons(style, np.array(rows), legs)
        if context.until and style.kind == "deposit":
            coupons = _deposit_payments(coupons)
            style = replace(style, kind="payment")
        coupons = coupons.only(context.counts(coupons.pay))
        if len(coupons.row):
            write_coupons(sheet, style, coupons, None if style.contract_years or context.until else curve)
    return sheet


def write_coupons(sheet: Sheet, style: Style, coupons: Coupons, discount: str | None) -> None:
    if style.kind == "fra":
        write_fras(sheet, style, coupons, discount)
    elif style.kind == "deposit":
        _write_deposits(sheet, style, coupons, discount)
    else:
        cash = coupons.notional if style.kind == "payment" else coupons.weight * coupons.rate
        if style.kind == "floating":
            write = write_overnight_coupons if style.index.overnight else write_term_coupons
            cash = cash + write(sheet, style, coupons, discount)
        sheet.add(Form(discount), coupons, cash, annuity=coupons.weight if style.quoted else None)


def _write_deposits(sheet: Sheet, style: Style, coupons: Coupons, discount: str | None) -> None:
    """The repayment less what the principal would grow to at the index's rate, plus the principal once lent.

    Where the index is the discount curve, this is the plain value of the two flows.
    """
    today = sheet.context.today
    lent = (coupons.start <= today) & (not sheet.context.quoting)
    repaid = coupons.notional + coupons.weight * coupons.rate
    sheet.add(Form(discount), coupons, repaid, annuity=np.where(lent, 0.0, coupons.weight))
    sheet.add(
        Form(discount, style.index.name),
        coupons,
        -coupons.notional,
        np.maximum(coupons.start, today),
        coupons.end,
    )
    sheet.add(Form(None), coupons.only(lent), coupons.notional[lent])


def _deposit_payments(coupons: Coupons) -> Coupons:
    """The principal as it is lent, and as it is repaid with its interest."""
    lent = coupons._replace(pay=coupons.start, notional=-coupons.notional)
    repaid = coupons._replace(notional=coupons.notional + coupons.weight * coupons.rate)
    return Coupons._make(np.concatenate(each) for each in zip(lent, repaid, strict=True))


def leg_coupons(style: Style, rows: Ints, legs: list[Leg]) -> Coupons:
    """All periods of legs of one style, paid or not."""
    _, starts, ends, notionals, rates, steps = zip(*legs, strict=True)
    start, end = np.array(starts), np.array(ends)
    if style.kind == "payment":
        spans = Periods(np.arange(len(legs)), start, end, start)
    else:
        spans = periods(style.schedule, start, end)
    notional = np.array(notionals, float)[spans.leg]
    if any(steps):
        notional *= _shares(spans, steps)
    accrual = style.contract_years or year_fraction(style.day_count, spans.start, spans.end)
    rate = np.array(rates, float)[spans.leg]
    return Coupons(
        rows[spans.leg], spans.start, spans.end, _pay_days(style, spans), notional, notional * accrual, rate
    )


def _shares(spans: Periods, steps: Sequence[tuple[tuple[int, float], ...]]) -> Floats:
    """The share of its leg's notional that each period has. A step may name a start adjusted or not."""
    shares = np.ones(len(spans.leg))
    start = np.maximum(spans.start, spans.unadjusted_start)
    bounds = np.searchsorted(spans.leg, np.arange(len(steps) + 1))
    for leg, own in enumerate(steps):
        if own:
            days, values = zip(*own, strict=True)
            part = slice(bounds[leg], bounds[leg + 1])
            shares[part] = np.array([1.0, *values])[np.searchsorted(days, start[part], side="right")]
    return shares


def _pay_days(style: Style, spans: Periods) -> Ints:
    if style.contract_years:
        # A future is settled once its last fixing is out.
        return spans.end if style.index.overnight else fixing_days(style, spans.start) + 1
    calendar = style.payment_calendar or style.schedule.calendar
    return calendar.shift(spans.start if style.kind == "fra" else spans.end, style.payment_lag)
