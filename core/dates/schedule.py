"""Accrual periods, generated for many legs at once."""

from typing import Literal, NamedTuple

import numpy as np

from core.arrays import Ints, ragged
from core.dates.calendar import Calendar, Roll
from core.dates.days import add_months, month_end, month_of, third_wednesday
from core.dates.tenor import Tenor

Stub = Literal["short_front", "long_front", "short_back", "long_back"]


class ScheduleRule(NamedTuple):
    """How to cut a span into periods.

    A front stub means rolling back from the end, a back stub forward from the start. ``frequency``
    is in weeks or months; ``None`` gives one period. With ``end_of_month``, a schedule that rolls from
    a month's last business day stays on month ends. With ``imm``, inner dates are third Wednesdays.
    """

    calendar: Calendar
    frequency: Tenor | None
    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False
    imm: bool = False


class Periods(NamedTuple):
    """The periods of all legs, leg by leg and in order of time. All arrays have one length."""

    leg: Ints
    start: Ints
    end: Ints
    unadjusted_start: Ints


def periods(rule: ScheduleRule, start: Ints, end: Ints) -> Periods:
    """The adjusted periods between each unadjusted start and end. None has zero length."""
    if rule.frequency is None:
        leg, first, last = np.arange(len(start)), start, end
    else:
        leg, first, last = _unadjusted(rule, rule.frequency, start, end)
    begin, finish = rule.calendar.adjust(first, rule.roll), rule.calendar.adjust(last, rule.roll)
    alive = begin < finish
    return Periods(leg[alive], begin[alive], finish[alive], first[alive])


def _unadjusted(rule: ScheduleRule, frequency: Tenor, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
    backward = rule.stub.endswith("front")
    anchor, far, direction = (end, start, -1) if backward else (start, end, 1)

    def rolled(origin: Ints, steps: Ints) -> Ints:
        # Always from the anchor, never from the neighbour: February would drag the roll day down.
        if frequency.unit == "W":
            return origin + direction * 7 * frequency.length * steps
        days = add_months(origin, direction * frequency.length * steps)
        if rule.imm:
            return third_wednesday(month_of(days))
        if rule.end_of_month:
            return np.where(origin >= rule.calendar.last_of_month(origin), month_end(days), days)
        return days

    span = (end - start) // 7 if frequency.unit == "W" else month_of(end) - month_of(start)
    whole = span // frequency.length
    reached = np.where(whole > 0, rolled(anchor, whole), anchor)
    count = whole + (direction * (far - reached) > 0)
    if rule.stub.startswith("long"):
        count -= rule.calendar.adjust(reached, rule.roll) != rule.calendar.adjust(far, rule.roll)
    count = np.maximum(count, 1)

    leg, place = ragged(count)
    last = rolled(anchor[leg], count[leg] - place - 1 if backward else place + 1)
    ends = count.cumsum()
    last[ends - 1] = end
    first = np.empty_like(last)
    first[1:] = last[:-1]
    first[ends - count] = start
    return leg, first, last
