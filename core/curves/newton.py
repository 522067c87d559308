"""A damped Newton method, which is Gauss-Newton where equations outnumber unknowns. Every loop is bounded."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from core.arrays import Floats

Point = TypeVar("Point")

# In units of rate. Rounding alone leaves about 1e-13 in a one-day deposit.
TOLERANCE = 5e-13
_LEAST_SQUARES_STEP = 1e-13
_MAX_ITERATIONS = 40
_MAX_HALVINGS = 12


class Solution(NamedTuple, Generic[Point]):
    x: Floats
    errors: Floats
    point: Point
    iterations: int


def newton(
    evaluate: Callable[[Floats], tuple[Floats, Point]], jacobian: Callable[[Point], Floats], x: Floats
) -> Solution[Point] | None:
    """Drive the errors to zero, or to their least squares, from ``x``. ``None`` if that fails.

    ``evaluate`` gives the errors and whatever ``jacobian`` needs to know about the same point.
    """
    errors, point = evaluate(x)
    size, square = float(errors @ errors), len(errors) == len(x)
    for iteration in range(_MAX_ITERATIONS):
        if not np.isfinite(size):
            return None
        if size < TOLERANCE**2:
            return Solution(x, errors, point, iteration)
        slope = jacobian(point)
        try:
            step = np.linalg.solve(slope, errors) if square else np.linalg.lstsq(slope, errors)[0]
        except np.linalg.LinAlgError:
            return None
        if not square and np.abs(slope @ step).max() < _LEAST_SQUARES_STEP:
            return Solution(x, errors, point, iteration)
        # Near a least-squares optimum, rounding hides the gain of a good step.
        allowed = size if square else size + TOLERANCE * np.sqrt(size)
        for _ in range(_MAX_HALVINGS):
            trial = x - step
            errors, point = evaluate(trial)
            if errors @ errors < allowed:
                break
            step = step / 2
        else:
            return None
        x, size = trial, float(errors @ errors)
    return None
