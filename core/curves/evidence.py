"""Checks a curve against the quotes that it leaves out, and its own quotes against each other."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from core.arrays import Floats, Ints, times
from core.curves.atom_map import AtomMap, Layout
from core.curves.candidates import Instrument
from core.curves.curve import Curve
from core.curves.group import QuoteUnits
from core.curves.plan import CurvePlan
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_date
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows

# A future's rate lies above the forward by about half the variance of the short rate times its period's end.
# A curve with no convexity of its own is allowed that much at this normal vol, which is a high one.
_HIGH_VOLATILITY = 0.0125
# In tolerances. A hump in a real curve, such as a turn of the year, can lift a quote above both neighbours.
_OUT_OF_LINE = 2.5


class Miss(NamedTuple):
    """A quote that contradicts its curve over a span that begins on the day ``start``.

    ``buckets`` are the keys of the curve's own quotes that set its forwards in that span. With a
    ``source``, it concerns only the books that have this among theirs.
    """

    curve: str
    key: str
    detail: str
    start: int
    buckets: tuple[str, ...]
    source: str | None = None


class Findings(NamedTuple):
    """``errors`` holds the curve's value for each quote that it leaves out, less that quote."""

    errors: Mapping[str, float]
    misses: tuple[Miss, ...]

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        errors = {key: error for each in parts for key, error in each.errors.items()}
        return cls(errors, tuple(miss for each in parts for miss in each.misses))


def shaping(keys: Sequence[str], pillars: Sequence[int], start: int, end: int) -> tuple[str, ...]:
    """Return the keys from the first pillar after ``start`` to the first that reaches ``end``."""
    first = min(bisect_right(pillars, start), len(keys) - 1)
    return tuple(keys[first : max(bisect_left(pillars, end), first) + 1])


def missed(curve: str, key: str, tolerance: float, start: int, end: int) -> str:
    """Return the words for a quote that is left out and missed. They hold no figure that moves."""
    return (
        f"{curve} leaves out {key}, and misses it by more than its tolerance of {1e4 * tolerance:g} bp, "
        f"so it may be wrong from {to_date(start)} to {to_date(end)}"
    )


class CrossCheck:
    """One curve's left-out quotes, compiled for one layout of its currency's curves."""

    def __init__(self, plan: CurvePlan, layout: Layout, context: FlowContext) -> None:
        self.layout, self._plan = layout, plan
        table, left_out = AtomTable(), plan.left_out
        positions = [structs.replace(each.position, discount_curve=plan.shape.discount) for each in left_out]
        self._flows = compile_flows(
            positions, table, replace(context, quoting=True, curves=frozenset(layout.shapes))
        )
        self._atoms = AtomMap(table, layout)
        self._units, self._own_units = QuoteUnits(left_out), QuoteUnits(plan.instruments)
        years = np.array([(each.start, each.end) for each in left_out]).reshape(-1, 2).T - context.today
        unadjusted = [
            each.key.kind == "future" and plan.shape.name not in context.convexity for each in left_out
        ]
        variance = _HIGH_VOLATILITY**2 * np.maximum(years, 0).prod(axis=0) / DAYS_PER_YEAR**2
        self._convexity = np.where(unadjusted, variance / 2, 0.0)
        self._lines = _lines(plan.instruments)

    def findings(self, curves: Mapping[str, Curve], quotes: Mapping[str, float]) -> Findings:
        """Return the errors of the quotes that can be priced, and the misses that the tolerance forbids."""
        errors, misses = self._repriced(curves, quotes) if self._plan.left_out else ({}, [])
        return Findings(errors, (*misses, *self._out_of_line(quotes)))

    def _repriced(
        self, curves: Mapping[str, Curve], quotes: Mapping[str, float]
    ) -> tuple[dict[str, float], list[Miss]]:
        plan, name = self._plan, self._plan.shape.name
        coefficients = np.concatenate([curves[each].coefficients for each in self.layout.shapes])
        quoted = np.array([quotes[each.key.text] for each in plan.left_out])
        with np.errstate(all="ignore"):  # A quote that needs a missing curve has an empty row, and no rate.
            atoms = self._atoms.state(coefficients).values
            implied: Floats = -times(self._flows.value, atoms) / times(self._flows.annuity, atoms)
            errors, gaps = self._units.quotes(implied) - quoted, implied - self._units.rates(quoted)[0]
        tolerance = plan.settings.tolerance
        beyond = (gaps > tolerance) | (gaps < -tolerance - self._convexity)
        misses = [
            self._miss(
                each, missed(name, each.key.text, tolerance, each.start, each.end), each.start, each.end
            )
            for each in map(plan.left_out.__getitem__, np.flatnonzero(beyond).tolist())
            if not plan.settings.excludes(each.key.text)
        ]
        keyed = zip(plan.left_out, errors.tolist(), np.isfinite(errors).tolist(), strict=True)
        return {each.key.text: error for each, error, known in keyed if known}, misses

    def _out_of_line(self, quotes: Mapping[str, float]) -> Iterator[Miss]:
        """The curve's own quotes that lie far above, or far below, both of their instrument's next ones."""
        own, limit = self._plan.instruments, _OUT_OF_LINE * self._plan.settings.tolerance
        rates = self._own_units.rates(np.array([quotes[each.key.text] for each in own]))[0]
        before, middle, after = rates[self._lines]
        apart = np.maximum(middle - np.maximum(before, after), np.minimum(before, after) - middle)
        for earlier, each, later in self._lines.T[apart > limit].tolist():
            detail = (
                f"{self._plan.shape.name}: {own[each].key.text} lies over {1e4 * limit:g} bp from both "
                f"{own[earlier].key.text} and {own[later].key.text}"
            )
            yield self._miss(own[each], detail, own[earlier].pillar, own[later].pillar)

    def _miss(self, instrument: Instrument, detail: str, start: int, end: int) -> Miss:
        own = sorted(self._plan.instruments, key=lambda each: each.pillar)
        buckets = shaping([each.key.text for each in own], [each.pillar for each in own], start, end)
        return Miss(self._plan.shape.name, instrument.key.text, detail, start, buckets)


def _lines(instruments: Iterable[Instrument]) -> Ints:
    """The places of each three quotes of one kind that follow each other; (3, triples)."""
    by_kind: dict[str, list[int]] = {}
    for place, each in enumerate(instruments):
        by_kind.setdefault(each.key.kind, []).append(place)
    triples = [places[first : first + 3] for places in by_kind.values() for first in range(len(places) - 2)]
    return np.array(triples, np.int64).reshape(-1, 3).T
