"""Holidays by market or country, from the ``holidays`` package."""

from datetime import date, timedelta
from functools import cache

import holidays
from dateutil.easter import easter

from core.dates.days import TABLE_YEARS, day_number
from core.errors import InputError, shown

_MONDAY_TO_FRIDAY = range(5)


@cache
def holidays_of(source: str) -> tuple[int, ...]:
    """The holidays of a market (``XECB``), a country (``CH``), a region (``GB-ENG``) or ``GOOD-FRIDAY``."""
    if source == "GOOD-FRIDAY":
        return tuple(day_number(easter(year) - timedelta(days=2)) for year in TABLE_YEARS)
    place, _, region = source.partition("-")
    look_up = holidays.country_holidays if len(place) == 2 else holidays.financial_holidays
    try:
        rules = look_up(place, subdiv=region or None)
    except (NotImplementedError, ValueError, TypeError):
        raise InputError(
            f"no holidays are known for {shown(source)}; give a market such as XECB, "
            "a country such as CH or a region such as GB-ENG"
        ) from None
    # The package stops at 2100, which a long swap passes: carry its standing rules on. Rules that
    # come from a table, such as lunar ones, end where the table does.
    known_until, rules.end_year = rules.end_year, TABLE_YEARS[-1]
    for year in TABLE_YEARS:
        try:
            rules.get(date(year, 1, 1))
        except (LookupError, TypeError, ValueError):
            if year <= known_until:
                raise
            break
    return tuple(
        day_number(day) for day in rules if day.year in TABLE_YEARS and day.weekday() in _MONDAY_TO_FRIDAY
    )
