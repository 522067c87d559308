"""Which options each simulated path takes: all that are in the money, or a Bermudan's one."""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats

_LEAST_PATHS = 40  # in the money, for a regression; with fewer, the mean of what they later get decides


class Outcomes(NamedTuple):
    """At each option's expiry; (options, paths).

    ``values`` are deflated, so their means are the underlyings' values today. ``deflators`` are in proportion
    to a deflated unit of cash, and ``short_rates`` rise with the front of the curve.
    """

    values: Floats
    deflators: Floats
    short_rates: Floats


class _Rule(NamedTuple):
    """The value of waiting is ``coefficients`` times the terms of the state, less ``mean`` over ``scale``."""

    mean: Floats
    scale: Floats
    coefficients: Floats


class Policy:
    """Learnt on pilot paths, so that it knows nothing of those that it values.

    A Bermudan's is by regression (Longstaff and Schwartz, 2001), which makes its value a lower bound.
    """

    def __init__(self, pilot: Outcomes, forward_values: Floats, bermudan: bool) -> None:
        self._forward_values = forward_values
        self._rules = _regressed(pilot) if bermudan else None
        self.chances: Floats = self._taken(pilot).mean(axis=1)

    def weights(self, outcomes: Outcomes) -> Floats:
        """One where an option is taken, less its chance; (options, paths).

        So each underlying, whose mean is known, is a control variate, and parity holds exactly.
        """
        return np.asarray(self._taken(outcomes) - self.chances[:, None])

    def samples(self, outcomes: Outcomes, weights: Floats) -> Floats:
        """The claim's value on each path."""
        return np.asarray((weights * outcomes.values).sum(axis=0) + self.chances @ self._forward_values)

    def _taken(self, outcomes: Outcomes) -> Bools:
        taken = outcomes.values > 0
        if self._rules is not None:
            for place, rule in enumerate(self._rules):
                state = _state(outcomes, place)
                taken[place] &= state[0] > rule.coefficients @ _terms(state, rule.mean, rule.scale)
            taken &= taken.cumsum(axis=0) == 1
        return taken


def _regressed(pilot: Outcomes) -> list[_Rule]:
    """For each date but the last, over the paths that are in the money there."""
    later, rules = np.maximum(pilot.values[-1], 0), []
    for place in reversed(range(len(pilot.values) - 1)):
        state = _state(pilot, place)
        inside = state[0] > 0
        mean, spread = state.mean(axis=1, keepdims=True), state.std(axis=1, keepdims=True)
        # On a date that is today, all paths are one.
        scale = np.where(spread > 1e-9 * np.abs(mean), spread, np.inf)
        terms, waiting = _terms(state, mean, scale), (later / pilot.deflators[place])[inside]
        coefficients = np.zeros(len(terms))
        if len(waiting) >= _LEAST_PATHS:
            coefficients = np.linalg.lstsq(terms[:, inside].T, waiting, rcond=1e-7)[0]
        elif len(waiting):
            coefficients[0] = waiting.mean()
        later = np.where(inside & (state[0] > coefficients @ terms), pilot.values[place], later)
        rules.append(_Rule(mean, scale, coefficients))
    return rules[::-1]


def _state(outcomes: Outcomes, place: int) -> Floats:
    return np.array([outcomes.values[place] / outcomes.deflators[place], outcomes.short_rates[place]])


def _terms(state: Floats, mean: Floats, scale: Floats) -> Floats:
    swap, short = (state - mean) / scale
    return np.array(
        [np.ones_like(swap), swap, short, swap * swap, swap * short, short * short, swap**2 * swap]
    )
