"""A right to enter one of several co-terminal swaps, as plain arrays. Times are in years from today."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints


class Bonds(NamedTuple):
    """Flows that move as the discount curve's zero-coupon bonds of ``years`` do, worth ``pv`` today.

    A flow goes to a holder who exercises on the date numbered ``last``, or on any before it.
    """

    last: Ints
    years: Floats
    pv: Floats


class Spreads(NamedTuple):
    """Flows of a term index's spread over OIS, set at ``fixing`` and paid at ``pay``.

    ``annuity`` is today's value of a unit of spread. ``forward`` is the spread's mean under the measure of
    the bond of ``end``, as today's curves give it. ``last`` is as in ``Bonds``.
    """

    last: Ints
    fixing: Floats
    pay: Floats
    end: Floats
    annuity: Floats
    forward: Floats


NO_SPREADS = Spreads(np.zeros(0, np.int64), *np.zeros((5, 0)))


class Right(NamedTuple):
    """The holder may take the flows once, on one of ``exercises``, which rise from zero or more."""

    exercises: Floats
    bonds: Bonds
    spreads: Spreads = NO_SPREADS
