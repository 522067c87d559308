"""Checks an index's curve against the year-on-year swaps, which it leaves out."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from core.curves.curve import Curve
from core.curves.evidence import Findings, Miss, missed
from core.dates.days import add_months
from core.inflation.curve import MONTHS
from core.inflation.plan import IndexMarket, year_on_year_source


def year_on_year_findings(market: IndexMarket, discount: Curve, quotes: Mapping[str, float]) -> Findings:
    """Return each quoted swap's par rate less its quote. The swaps pay yearly, and have no convexity here.

    A miss concerns only year-on-year swaps, since the other trades are worth what their own quotes say.
    """
    plan = market.plan
    months = np.arange(0, plan.left_out[-1].months + 1, MONTHS)
    days = add_months(np.full(len(months), plan.start), months)
    levels, pays = market.levels(days), plan.calendar.adjust(days[1:], plan.index.roll)
    weights = np.exp(discount.interpolated(pays))
    pars = np.cumsum(weights * (levels[1:] / levels[:-1] - 1)) / np.cumsum(weights)
    errors, misses, start, tolerance = {}, [], plan.start, plan.index.tolerance
    for key in plan.left_out:
        years = key.months // MONTHS
        errors[key.text], end = float(pars[years - 1]) - quotes[key.text], int(days[years])
        if abs(errors[key.text]) > tolerance:
            detail = missed(plan.name, key.text, tolerance, start, end)
            later = plan.swaps[min(bisect_right(plan.ends.tolist(), start), len(plan.swaps) - 1) :]
            misses.append(Miss(plan.name, key.text, detail, start, later, year_on_year_source(plan.name)))
        start = end
    return Findings(errors, tuple(misses))
