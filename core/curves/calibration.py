"""A solved group of curves, with the derivatives that carry risk to its quotes."""

from dataclasses import dataclass

from core.arrays import Floats
from core.curves.curve import Curve
from core.curves.group import CurveGroup
from core.curves.responses import Responses


@dataclass(slots=True, eq=False, weakref_slot=True)
class Calibration:
    """A solved group. Arrays follow ``group.keys``; ``errors`` are implied less quoted, in units of rate.

    ``upstream`` holds the coefficients of the curves that it was solved on.
    """

    group: CurveGroup
    curves: dict[str, Curve]
    parameters: Floats
    upstream: Floats
    quotes: Floats
    rates: Floats
    errors: Floats
    iterations: int
    responses: Responses
