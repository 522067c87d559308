"""Least squares inside bounds, by Levenberg and Marquardt, for a few well-scaled unknowns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core.arrays import Floats

# Gives the errors at a point, and the function that gives their derivatives there; (errors, unknowns).
Problem = Callable[[Floats], tuple[Floats, Callable[[], Floats]]]

_LEAST_GAIN = 1e-6  # of the sum of squares; a step that would gain less is not taken
_LONGEST_STEP = 1.5
_TRIALS = 12


class Minimum(NamedTuple):
    """``cost`` is the sum of squares. It is infinite if the start had no finite errors."""

    cost: float
    x: Floats
    iterations: int


def minimise(problem: Problem, x: Floats, low: Floats, high: Floats, iterations: int) -> Minimum:
    x, damping = np.clip(x, low, high), 1e-6
    errors, derive = problem(x)
    if not np.isfinite(cost := float(errors @ errors)):
        return Minimum(np.inf, x, 0)
    for done in range(iterations):
        slopes = np.nan_to_num(derive(), posinf=0.0, neginf=0.0)
        gradient, curvature = slopes.T @ errors, slopes.T @ slopes
        size = max(float(curvature.trace()), 1e-300)
        for _ in range(_TRIALS):
            step = bounded_step(curvature + damping * size * np.eye(len(x)), gradient, low - x, high - x)
            step *= _LONGEST_STEP / max(float(np.abs(step).max()), _LONGEST_STEP)
            promised = -float(2 * gradient @ step + step @ curvature @ step)
            if 0 <= promised <= _LEAST_GAIN * cost:
                return Minimum(cost, x, done)
            trial = np.clip(x + step, low, high)
            found = problem(trial)
            if (gain := cost - float(found[0] @ found[0])) > 0:
                break
            damping *= 8
        else:
            return Minimum(cost, x, done)
        x, (errors, derive), cost = trial, found, float(found[0] @ found[0])
        damping = max(
            damping * (0.1 if gain > 0.6 * promised else 1.0 if gain > 0.2 * promised else 3.0), 1e-14
        )
    return Minimum(cost, x, iterations)


def bounded_step(curvature: Floats, gradient: Floats, below: Floats, above: Floats) -> Floats:
    """The quadratic's minimum, with each unknown that would pass a bound held there."""
    step = np.zeros(len(gradient))
    free = ~(((below >= 0) & (gradient >= 0)) | ((above <= 0) & (gradient <= 0)))
    while free.any():
        pull = gradient[free] + curvature[np.ix_(free, ~free)] @ step[~free]
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], pull)
        if not (outside := (step < below) | (step > above)).any():
            break
        step, free = np.asarray(np.clip(step, below, above)), free & ~outside
    return step
