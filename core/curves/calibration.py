"""A solved group of curves, with the derivatives that carry risk to its quotes."""

from dataclasses import dataclass
from typing import NamedTuple

from core.arrays import Floats
from core.curves.curve import Curve
from core.curves.group import CurveGroup


class Response(NamedTuple):
    """Carries a gradient by the group's coefficients to its quotes and to upstream coefficients.

    Shapes: (own coefficients, quotes) and (own coefficients, upstream coefficients).
    """

    quotes: Floats
    upstream: Floats


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Calibration:
    """A solved group. Arrays follow ``group.keys``; ``errors`` are implied less quoted, in units of rate.

    ``ladder`` turns a gradient into PV changes for a basis point in each quote, and ``hedge`` into
    the notionals, on the receiving side, of the quoted trades that offset it. ``upstream`` holds the
    coefficients of the curves that it was solved on.
    """

    group: CurveGroup
    curves: dict[str, Curve]
    parameters: Floats
    upstream: Floats
    quotes: Floats
    rates: Floats
    errors: Floats
    iterations: int
    ladder: Response
    hedge: Response
