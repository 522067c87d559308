"""Coupons on an overnight index, compounded or averaged.

A fixing applies from its day until the next fixing day. So a period that starts or ends on a
holiday takes a share of the last fixing before it, and no fixing is asked for the holiday itself.
"""

import numpy as np

from core.arrays import Floats, Ints, ragged
from core.dates.calendar import Calendar
from core.dates.daycount import DAYS_PER_YEAR, year_fraction
from core.instruments.atoms import Form
from core.instruments.legs import Style
from core.instruments.sheet import Coupons, Sheet


def write_overnight_coupons(sheet: Sheet, style: Style, coupons: Coupons, discount: str | None) -> Floats:
    """Write the part of each coupon that is a multiple of some ``G``. Returns what is left to pay as cash."""
    index, context = style.index, sheet.context
    calendar = index.fixing_calendar
    cut = _first_projected_day(sheet, style, coupons)
    scale = coupons.weight / year_fraction(index.day_count, coupons.start, coupons.end)

    past = np.zeros(len(scale))  # interest so far, per unit of notional
    begun = coupons.start < cut
    if begun.any():
        past[begun] = _past_interest(sheet, style, coupons.only(begun), cut)
    cash = scale * past

    ahead = np.flatnonzero(coupons.end > cut)
    first, last = np.maximum(coupons.start[ahead], cut), coupons.end[ahead]
    owner, start, end, share = (_single_days if style.averaged else _telescoped)(calendar, first, last)
    owner = ahead[owner]
    amount = share * (scale if style.averaged else scale * (1 + past))[owner]
    cash -= np.bincount(owner, amount, len(cash))
    if style.contract_years and index.name in context.convexity:
        years = [np.maximum(days - context.today, 0) / DAYS_PER_YEAR for days in (start, end)]
        amount = amount * context.convexity[index.name].compounded_factor(*years)
    sheet.add(Form(discount, index.name), coupons.only(owner), amount, start, end)
    return cash


def _first_projected_day(sheet: Sheet, style: Style, coupons: Coupons) -> int:
    """The first fixing day that is read from the curve.

    The last fixing before today is published only on the next business day. Until it comes it is
    estimated, by the curve's first forward rate.
    """
    index, context = style.index, sheet.context
    calendar, today = index.fixing_calendar, context.today
    first = calendar.adjust(coupons.start, "preceding")
    due = first <= today
    sheet.watch_fixings(coupons.row[due], first[due], np.minimum(coupons.end[due], today))
    latest = calendar.shift(today, -1)
    forecast = context.first_forecast_day(index)
    if forecast > today or context.fixings.has(index.name, latest):
        return calendar.adjust(forecast)
    sheet.estimates_fixing(index.name, coupons.row[(first <= latest) & (coupons.end > latest)], latest)
    return latest


def _past_interest(sheet: Sheet, style: Style, coupons: Coupons, cut: int) -> Floats:
    index, fixings = style.index, sheet.context.fixings
    calendar, sums = index.fixing_calendar, fixings.accrued(index)
    start, end = coupons.start, np.minimum(coupons.end, cut)
    first = np.minimum(calendar.adjust(start), end)
    last = np.maximum(calendar.adjust(end, "preceding"), first)

    needed_from, needed_to = (
        calendar.count_before(calendar.adjust(start, "preceding")),
        calendar.count_before(end),
    )
    lacking = sums.missing[needed_to] > sums.missing[needed_from]
    gap = np.searchsorted(sums.missing, sums.missing[needed_from[lacking]], side="right") - 1
    sheet.lacks_fixing(index.name, coupons.row[lacking], calendar.open_days[gap])

    def part_of_a_day(begin: Ints, finish: Ints) -> Floats:
        rate = np.nan_to_num(fixings.rates(index.name, calendar.adjust(begin, "preceding")))
        return rate * year_fraction(index.day_count, begin, finish)

    head, tail = part_of_a_day(start, first), part_of_a_day(last, end)
    low, high = calendar.count_before(first), calendar.count_before(last)
    if style.averaged:
        return head + sums.interest[high] - sums.interest[low] + tail
    return np.expm1(np.log1p(head) + sums.log_growth[high] - sums.log_growth[low] + np.log1p(tail))


def _telescoped(calendar: Calendar, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """Compounded growth as a weighted sum of ``G``: (period, from, to, weight).

    Between fixing days it is one ``G``. A share ``s`` of a fixing's days at either end grows by
    ``1 - s + s G``, and multiplying out gives at most four terms.
    """
    before, first = calendar.adjust(start, "preceding"), calendar.adjust(start)
    last = np.maximum(calendar.adjust(end, "preceding"), first)
    after = calendar.shift(last, 1)
    head = (np.minimum(first, end) - start) / np.maximum(first - before, 1)
    tail = np.maximum(end - last, 0) / (after - last)
    share = np.concatenate([(1 - head) * (1 - tail), head * (1 - tail), (1 - head) * tail, head * tail])
    used = np.flatnonzero(share)
    begins, ends = np.concatenate([first, before, first, before]), np.concatenate([last, last, after, after])
    return used % max(len(start), 1), begins[used], ends[used], share[used]


def _single_days(calendar: Calendar, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """Each fixing day of each period, with the share of its days inside: (period, from, to, share)."""
    first = calendar.count_before(calendar.adjust(start, "preceding"))
    owner, place = ragged(calendar.count_before(end) - first)
    day, following = calendar.open_days[first[owner] + place], calendar.open_days[first[owner] + place + 1]
    inside = np.minimum(following, end[owner]) - np.maximum(day, start[owner])
    return owner, day, following, inside / (following - day)
