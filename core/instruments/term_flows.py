"""Flows that depend on a term index such as Euribor: coupons and FRAs."""

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR, year_fraction
from core.instruments.atoms import Form
from core.instruments.legs import Style
from core.instruments.sheet import Coupons, Sheet


def fixing_days(style: Style, days: Ints) -> Ints:
    """The day on which the rate of a period that starts on each day is set."""
    calendar = style.index.fixing_calendar
    return calendar.shift(days, -style.fixing_lag) if style.fixing_lag else calendar.adjust(days, "preceding")


def write_term_coupons(sheet: Sheet, style: Style, coupons: Coupons, discount: str | None) -> Floats:
    """Write the part ``weight * G / accrual`` of each forecast coupon. Returns what is left to pay as cash.

    The forward runs over the coupon's own period, as in QuantLib's par coupons.
    """
    index, context = style.index, sheet.context
    fixing = fixing_days(style, coupons.start)
    known, rate = _known_rates(sheet, style, coupons, fixing)
    cash = coupons.weight * rate
    open_coupons = coupons.only(~known)
    start = index.fixing_calendar.shift(fixing[~known], index.spot_lag)
    end = np.maximum(
        index.fixing_calendar.shift(fixing_days(style, open_coupons.end), index.spot_lag), start + 1
    )
    amount = open_coupons.weight / year_fraction(index.day_count, start, end)
    cash[~known] = -amount
    if style.contract_years and index.name in context.convexity:
        years = [(days - context.today) / DAYS_PER_YEAR for days in (start, end)]
        amount = amount * context.convexity[index.name].term_factor(*years)
    sheet.add(Form(discount, index.name), open_coupons, amount, start, end)
    return cash


def write_fras(sheet: Sheet, style: Style, coupons: Coupons, discount: str | None) -> None:
    """A receiver gets ``N a (K - F) / (1 + a F) = N (1 + a K) / (1 + a F) - N`` at the start.

    ``a`` is the FRA's accrual; ``F`` runs over the index's own period.
    """
    index = style.index
    fixing = fixing_days(style, coupons.start)
    known, rate = _known_rates(sheet, style, coupons, fixing)
    accrual = coupons.weight / coupons.notional
    owed = coupons.notional + coupons.weight * coupons.rate
    settled = np.where(known, 1 / (1 + accrual * rate), 0.0)
    sheet.add(Form(discount), coupons, owed * settled - coupons.notional, annuity=coupons.weight * settled)

    start = index.calendar.adjust(index.fixing_calendar.shift(fixing, index.spot_lag))
    end = index.maturity(start)
    ratios = year_fraction(style.day_count, coupons.start, coupons.end) / year_fraction(
        index.day_count, start, end
    )
    for ratio in np.unique(ratios[~known]).tolist():
        chosen = ~known & (ratios == ratio)
        form = Form(discount, index.name, ratio)
        sheet.add(
            form, coupons.only(chosen), owed[chosen], start[chosen], end[chosen], coupons.weight[chosen]
        )


def _known_rates(sheet: Sheet, style: Style, coupons: Coupons, fixing: Ints) -> tuple[Bools, Floats]:
    """Which coupons are past forecasting, and their fixings (zero for the others)."""
    context, name = sheet.context, style.index.name
    due = fixing <= context.today
    sheet.watch_fixings(coupons.row[due], fixing[due], fixing[due])
    known = fixing < context.first_forecast_day(style.index)
    rate = np.where(known, context.fixings.rates(name, fixing), 0.0)
    missing = np.isnan(rate)
    sheet.lacks_fixing(name, coupons.row[missing], fixing[missing])
    return known, rate
