"""The days on which a netting set is valued, and the periods of default that each stands for."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from core.arrays import Ints
from core.cva.netted import NettedFlows
from core.dates.daycount import DAYS_PER_YEAR
from core.errors import InputError

MAX_PERIODS = 1500

_PAYMENTS = 80  # the largest end a period; the others are many, and their errors of timing cancel
_USUAL_RATE = 0.03  # sizes a floating payment, since the grid must not move with the market
_FIRST_DAYS, _GROWTH = 7, 1 / 3  # exposure grows as the root of time, so early periods are short
_SLACK = 1.05  # a quarter that a holiday has made longer is still one step
_LONGEST_STEP_DAYS = 48


class Grid(NamedTuple):
    """A default from one of ``edges`` to the next is settled at the value on that period's ``exposed`` day.

    ``steps`` are the days of the simulation, from today. They hold all the others.
    """

    edges: Ints
    exposed: Ints
    steps: Ints


def grid_of(flows: NettedFlows, step_days: float, dates: Sequence[int] = ()) -> Grid:
    """Each of ``dates`` ends a period and is its exposed day. After them, periods are exposed in the middle.

    Exposure jumps at a payment, so large payments end a period.
    """
    today, last = flows.today, int(flows.pay.max(initial=flows.today))
    given = sorted({day for day in dates if today < day <= last})
    edges = [today, *given]
    for end in np.union1d(_largest_payments(flows), [last]).tolist():
        while (left := end - edges[-1]) > 0:
            longest = min(step_days * _SLACK, max(_FIRST_DAYS, _GROWTH * (edges[-1] - today)))
            edges.append(edges[-1] + left // math.ceil(left / longest))
    if len(edges) - 1 > MAX_PERIODS:
        raise InputError(
            f"it has {len(edges) - 1:,} exposure dates, over the limit of {MAX_PERIODS:,}; take a longer step"
        )
    exposed = given + [(start + end) // 2 for start, end in pairwise(edges[len(given) :])]
    steps = [today]
    for start, end in pairwise(sorted({*edges, *exposed})):
        count = math.ceil((end - start) / _LONGEST_STEP_DAYS)
        steps += [start + (end - start) * each // count for each in range(1, count + 1)]
    return Grid(np.array(edges), np.array(exposed, np.int64), np.array(steps))


def _largest_payments(flows: NettedFlows) -> Ints:
    days, place = np.unique(flows.pay, return_inverse=True)
    interest = flows.power * _USUAL_RATE * (flows.end - flows.start) / DAYS_PER_YEAR
    # Rounded, so that days which tie keep their order whatever the order of the bookings.
    sizes = np.abs(np.bincount(place, flows.amounts * (1 + interest), len(days))).round(2)
    return days[np.argsort(-sizes, kind="stable")[:_PAYMENTS]]
