"""Compiles positions in two currencies to rows over atoms."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints, Sparse, rows_of, stacked
from core.fx.atoms import FxTable
from core.fx.links import Deflator
from core.fx.pairs import fixed_rates
from core.fx.position import FxLeg, FxPosition, Payment, Reset
from core.instruments.atoms import Form
from core.instruments.context import FlowContext
from core.instruments.flows import leg_coupons, write_coupons
from core.instruments.sheet import Coupons, Flows, Sheet


def compile_fx_flows(positions: Sequence[FxPosition], table: FxTable, context: FlowContext) -> Flows:
    """A row for each position, in its own currency, leaving out what is paid by the valuation date."""
    legs: dict[tuple[object, ...], list[tuple[int, FxLeg]]] = {}
    payments: dict[Deflator, list[tuple[int, Payment]]] = {}
    for row, position in enumerate(positions):
        valued = position.currency, None if context.until else position.collateral
        for each in position.legs:
            legs.setdefault((id(each.leg.style), *each[1:], *valued), []).append((row, each))
        for payment in position.payments:
            payments.setdefault(Deflator(payment.currency, *valued), []).append((row, payment))
    sheet = Sheet(len(positions), table, context)
    for batch in legs.values():
        _write_legs(sheet, table, batch, positions)
    for deflator, own in payments.items():
        rows = np.array([row for row, _ in own])
        days, amounts, by_rate = (np.array(each) for each in list(zip(*(p for _, p in own), strict=True))[1:])
        due = context.counts(days)
        paid = Coupons(rows, days, days, days, amounts, by_rate, amounts).only(due)
        sheet.add(Form(table.named(deflator)), paid, amounts[due], annuity=by_rate[due])
    return sheet.finish()


def joined_flows(old: Flows, kept: list[int], new: Flows) -> Flows:
    """The ``kept`` rows of ``old``, and then ``new``, which was compiled later on the same table."""
    places = {row: place for place, row in enumerate(kept)}

    def matrix(before: Sparse, after: Sparse) -> Sparse:
        return stacked([rows_of(before[kept]), rows_of(after)], after.shape[1])

    def notes(before: dict[int, str], after: dict[int, str]) -> dict[int, str]:
        own = {places[row]: note for row, note in before.items() if row in places}
        return own | {len(kept) + row: note for row, note in after.items()}

    return Flows(
        matrix(old.value, new.value),
        matrix(old.annuity, new.annuity),
        notes(old.errors, new.errors),
        notes(old.estimated, new.estimated),
        np.vstack([old.fixing_span[kept], new.fixing_span]),
    )


def _write_legs(
    sheet: Sheet, table: FxTable, batch: list[tuple[int, FxLeg]], positions: Sequence[FxPosition]
) -> None:
    """Each period lends its notional at its start and gets it back at its end: net, the exchanges."""
    context, position, (leg, exchanges, reset) = sheet.context, positions[batch[0][0]], batch[0][1]
    style, rows = leg.style, np.array([row for row, _ in batch])
    deflator = Deflator(
        style.index.currency, position.currency, None if context.until else position.collateral
    )
    coupons = leg_coupons(style, np.arange(len(batch)), [each.leg for _, each in batch])
    first = np.diff(coupons.row, prepend=-1) != 0
    conversion = np.ones(len(first))
    if deflator.paid_in != deflator.currency:
        conversion = np.array([positions[row].conversion for row in rows.tolist()], float)[coupons.row]
    coupons = coupons._replace(row=rows[coupons.row])
    if reset:
        conversion[~first] = np.nan
        _take_fixings(sheet, reset, position.currency, coupons, conversion)
    floats = np.isnan(conversion)
    conversion[floats] = 1.0
    coupons = coupons._replace(notional=coupons.notional * conversion, weight=coupons.weight * conversion)

    parts = [(coupons, context.counts(coupons.pay), False)]
    if exchanges != "none":
        lent = coupons._replace(pay=coupons.start, notional=-coupons.notional)
        parts.append((lent, context.counts(lent.pay) & (~first | (exchanges == "both")), True))
        parts.append((coupons._replace(pay=coupons.end), context.counts(coupons.end), True))
    for flows, due, principal in parts:
        lags: Ints = np.where(floats, flows.pay - flows.start, -1)
        for lag in np.unique(lags[due]).tolist():
            own = flows.only(due & (lags == lag))
            name = table.named(deflator._replace(reset_lag=None if lag < 0 else lag))
            if principal:
                sheet.add(Form(name), own, own.notional)
            else:
                write_coupons(sheet, style, own, name)


def _take_fixings(sheet: Sheet, reset: Reset, currency: str, coupons: Coupons, conversion: Floats) -> None:
    """Fill in the resets that are fixed. Today's is read from the forward until its fixing comes."""
    context = sheet.context
    days = reset.calendar.shift(coupons.start, -reset.lag) if reset.lag else coupons.start
    unpaid = np.maximum(coupons.pay, coupons.end) > context.today
    due = np.flatnonzero(np.isnan(conversion) & (days <= context.today) & unpaid)
    sheet.watch_fixings(coupons.row[due], days[due], days[due])
    conversion[due] = fixed_rates(context.fixings, reset.fixing, currency, days[due])
    overdue = due[np.isnan(conversion[due]) & (days[due] < context.today)]
    sheet.lacks_fixing(reset.fixing, coupons.row[overdue], days[overdue])
