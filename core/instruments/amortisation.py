"""Reads a trade's ``notional_steps``."""

import math
from itertools import pairwise

from core.dates.days import parse_day
from core.errors import InputError, shown
from core.instruments.trades import MAX_AMOUNT, Scheduled


def step_shares(trade: Scheduled) -> tuple[tuple[int, float], ...]:
    """Each step's day, and its notional as a multiple of the trade's."""
    if not trade.notional_steps:
        return ()
    steps = []
    for step in trade.notional_steps.strip("; ").split(";"):
        when, _, written = step.partition("=")
        try:
            day, amount = parse_day(when.strip()), float(written)
        except ValueError:
            day, amount = 0, math.nan
        if not 0 <= amount <= MAX_AMOUNT:
            raise InputError(
                f"notional_steps: {shown(step)} is not a date and a notional like 2028-06-17=8e6"
            )
        if amount > MAX_AMOUNT * trade.notional:  # it is held as a multiple, which would overflow
            raise InputError(f"notional_steps: {shown(step)} is over {MAX_AMOUNT:g} times the notional")
        steps.append((day, amount / trade.notional))
    if any(earlier[0] >= later[0] for earlier, later in pairwise(steps)):
        raise InputError("notional_steps: the dates must rise")
    return tuple(steps)
