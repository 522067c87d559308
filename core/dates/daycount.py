"""Year fractions between day numbers."""

from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.dates.days import day_of_month, month_of, month_start

DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]

DAYS_PER_YEAR = 365.0  # curve time is ACT/365F


def year_fraction(day_count: DayCount, start: Ints, end: Ints) -> Floats:
    """Years from each start to its end, by section 4.16 of the 2006 ISDA Definitions.

    ``30/360`` is the bond basis, ``30E/360`` the Eurobond basis and ``ACT/ACT`` the ISDA variant.
    """
    if day_count == "ACT/360":
        return (end - start) / 360.0
    if day_count == "ACT/365F":
        return (end - start) / DAYS_PER_YEAR
    if day_count == "ACT/ACT":
        return _calendar_years(end) - _calendar_years(start)
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return (30 * (month_of(end) - month_of(start)) + last - first) / 360.0


def _calendar_years(days: Ints) -> Floats:
    year = month_of(days) // 12
    new_year = month_start(12 * year)
    years: Floats = (days - new_year) / (month_start(12 * year + 12) - new_year)
    return years + year
