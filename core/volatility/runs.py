"""Options that are sums over runs of caplets, and their implied flat vols. A swaption is a run of one."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, ragged
from core.volatility.formulas import Greeks, Shift, time_value

# Newton's error is about the square of its last step, in the logarithm of the vol.
_LAST_STEP = 3e-7
_MAX_STEPS = 80
_LONGEST_STEP = 1.5
_HIGHEST_VOL = 100.0
_TINY = 1e-300


class Runs:
    """Run ``r`` covers ``count[r]`` items from ``first[r]`` on. An *entry* is one item of one run."""

    def __init__(self, first: Ints, count: Ints) -> None:
        self.first = first
        self.count = count
        self.run, place = ragged(count)
        self.item = first[self.run] + place
        self._starts = np.cumsum(count) - count

    def total(self, entries: Floats) -> Floats:
        """The sum over each run; none may be empty."""
        return np.add.reduceat(entries, self._starts)

    def only(self, chosen: Ints) -> "Runs":
        return self if len(chosen) == len(self.count) else Runs(self.first[chosen], self.count[chosen])

    def entries(self, chosen: Ints) -> Ints:
        """The entries of the chosen runs."""
        run, place = ragged(self.count[chosen])
        return self._starts[chosen][run] + place


class Forwards(NamedTuple):
    """Items that options are written on. An option on one is worth its annuity times Black or Bachelier."""

    rate: Floats
    annuity: Floats
    root_years: Floats
    shift: Shift = None

    def same(self, other: "Forwards") -> bool:
        """Of two sets of the same items, with one shift each."""
        levels = np.array_equal(self.rate, other.rate) and np.array_equal(self.annuity, other.annuity)
        return levels and bool(self.shift == other.shift)

    def greeks(self, runs: Runs, strikes: Floats, vols: Floats) -> Greeks:
        """For each entry. ``strikes`` are by run, and ``vols`` by entry."""
        item = runs.item
        return time_value(self.rate[item], strikes[runs.run], vols * self.root_years[item], self._shift(item))

    def values(self, runs: Runs, greeks: Greeks) -> Floats:
        """Each run's time value."""
        return runs.total(self.annuity[runs.item] * greeks.value)

    def vegas(self, runs: Runs, greeks: Greeks) -> Floats:
        """Each run's derivative by a vol that all its entries share."""
        return runs.total((self.annuity * self.root_years)[runs.item] * greeks.by_deviation)

    def implied(self, runs: Runs, strikes: Floats, targets: Floats, guess: Floats) -> Floats:
        """The flat vol that gives each run its time value: zero where that is not positive.

        Newton's method runs on the logarithms of both, inside a bracket. Under Black a target can be
        out of reach; the vol is then as high as is tried.
        """
        item, run = runs.item, runs.run
        rate, strike, shift = self.rate[item], strikes[run], self._shift(item)
        annuity, root_years = self.annuity[item], self.root_years[item]
        wanted = targets > 0
        goal, level = np.log(np.maximum(targets, _TINY)), np.log(guess)
        low, high = np.full(len(goal), -np.inf), np.full(len(goal), np.log(_HIGHEST_VOL))
        for _ in range(_MAX_STEPS):
            deviation = np.exp(level)[run] * root_years
            greeks = time_value(rate, strike, deviation, shift)
            value = np.maximum(runs.total(annuity * greeks.value), _TINY)
            slope = np.maximum(runs.total(annuity * greeks.by_deviation * deviation), _TINY)
            step = wanted * (goal - np.log(value)) * (value / slope)
            size = np.abs(step)
            if size.max(initial=0.0) < _LAST_STEP:
                level += step
                break
            low, high = np.where(step > 0, level, low), np.where(step < 0, level, high)
            level = level + np.copysign(np.minimum(size, _LONGEST_STEP), step)
            astray = (size >= _LAST_STEP) & ((level <= low) | (level >= high))
            level = np.where(astray, (low + high) / 2, level)
        vols: Floats = np.exp(level) * wanted
        return vols

    def _shift(self, item: Ints) -> Shift:
        return self.shift[item] if isinstance(self.shift, np.ndarray) else self.shift
