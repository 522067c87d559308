"""The quotes that a curve is fitted to, each as a ratio of two sums over atoms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct, structs
from scipy.sparse import csr_array

from core.arrays import Floats, Ints
from core.curves.atom_map import Layout
from core.curves.candidates import Instrument, deposit_like
from core.curves.group import CurveGroup
from core.curves.interpolation import CurveShape
from core.curves.plan import CurvePlan
from core.dates.daycount import DAYS_PER_YEAR, year_fraction
from core.errors import InputError
from core.fitted.settings import Errors
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.quoted import struck
from core.instruments.resolve import Resolver
from core.market.conventions import Index


class Measured(NamedTuple):
    """A function of each ratio, with its first two derivatives."""

    value: Floats
    slope: Floats
    bend: Floats


class Targets(ABC):
    """A dirty price or a par rate is ``(above @ atoms) / (below @ atoms)``.

    The atoms are ``exp(own @ L + live @ z)``. ``L`` is the fitted curve's log discount factor on ``days``,
    and ``z`` holds the coefficients of the other curves that the quotes read, as ``layout`` orders them.
    """

    keys: tuple[str, ...]
    today: int
    days: Ints
    last_days: Ints
    above: Floats
    below: Floats
    own: Any  # sparse
    live: Floats
    layout: Layout
    estimated: tuple[str, ...] = ()

    @abstractmethod
    def ratios(self, quotes: Floats) -> tuple[Floats, Floats]:
        """The quotes as ratios, and how far each moves for one basis point of its rate."""

    @abstractmethod
    def measure(self, ratios: Floats, errors: Errors) -> Measured:
        """The ratios in the units in which a fit takes its errors."""

    @abstractmethod
    def hedge_values(self, below: Floats) -> Floats:
        """What a unit of each quoted trade, bought or received, gains when its ratio rises by one."""

    @abstractmethod
    def quoted(self, ratios: Floats) -> Floats:
        """The ratios as quotes."""

    @abstractmethod
    def hedge_trade(self, row: int, quotes: Floats, notional: float) -> Struct:
        """The trade behind a quote, struck at it."""


class IndexTargets(Targets):
    """An index's deposits, FRAs, futures and swaps, discounted as its own curve's are.

    A discount factor counts as its zero rate. The price error of a rate is that rate's times its term.
    """

    def __init__(
        self,
        index: Index,
        instruments: Sequence[Instrument],
        context: FlowContext,
        resolver: Resolver,
        shapes: Mapping[str, CurveShape],
    ) -> None:
        """``shapes`` has the live curves that ``live_curves`` names."""
        self.instruments, self.today = tuple(instruments), context.today
        # A deposit over a FRA's period has the same par rate, and only plain atoms.
        plain = [
            replace(each, position=resolver.resolve(deposit_like(each, index.name, context.today)))
            if each.key.kind == "fra"
            else each
            for each in instruments
        ]
        discount, table = context.index_discount(index), AtomTable()
        positions = [structs.replace(each.position, discount_curve=discount) for each in plain]
        compile_flows(positions, table, replace(context, quoting=True))
        shape = daily_shape(index, table, context)
        self._group = group = CurveGroup(
            [CurvePlan(shape, tuple(plain), {}, None)], shapes, context, resolver
        )
        if len(group.atoms.bent):
            raise InputError("its basis swaps read a curve that interpolates forwards; exclude them")
        self.keys, self.estimated, self.days = group.keys, group.estimated, np.array(shape.knots)
        self.last_days = np.array([each.pillar for each in plain])
        self.above, self.below = np.split(-group.legs, 2)
        own, self.live = np.hsplit(group.atoms.exponents, [len(self.days)])
        self.own = csr_array(own)
        self.layout = Layout(shapes[name] for name in group.needs)
        start, end = np.array([(each.start, each.end) for each in plain]).T
        self._years, self._accruals = (
            (end - start) / DAYS_PER_YEAR,
            year_fraction(index.day_count, start, end),
        )
        self._factors = np.array([each.key.kind == "discount" for each in plain])

    def ratios(self, quotes: Floats) -> tuple[Floats, Floats]:
        return self._group.units.rates(quotes)

    def measure(self, ratios: Floats, errors: Errors) -> Measured:
        interest = np.where(self._factors, ratios * self._accruals, 0.0)
        rate = np.where(self._factors, np.log1p(interest) / self._years, ratios)
        slope = np.where(self._factors, self._accruals / self._years / (1 + interest), 1.0)
        weight = 1.0 if errors == "yield" else self._years
        return Measured(weight * rate, weight * slope, -weight * self._factors * slope**2 * self._years)

    def hedge_values(self, below: Floats) -> Floats:
        return -below

    def quoted(self, ratios: Floats) -> Floats:
        futures = [each.key.kind == "future" for each in self.instruments]
        rates = np.where(futures, 100 * (1 - ratios), ratios)
        return np.where(self._factors, 1 / (1 + self._factors * ratios * self._accruals), rates)

    def hedge_trade(self, row: int, quotes: Floats, notional: float) -> Struct:
        return struck(self.instruments[row].trade, float(self.ratios(quotes)[0][row]), notional)


def live_curves(index: Index, instruments: Sequence[Instrument], context: FlowContext) -> tuple[str, ...]:
    """The live curves that a fit to these quotes needs."""
    names = {other.name for each in instruments for other in each.indices}
    return tuple(sorted((names | {context.index_discount(index)}) - {index.name}))


def daily_shape(index: Index, table: AtomTable, context: FlowContext) -> CurveShape:
    """A shape with a knot on every day on which the atoms read the index's curve.

    It interpolates nothing, so any curve's log discount factors there can stand as its coefficients.
    """
    forward = np.array([form.forward == index.name for form in table.forms], bool)[table.form]
    discount = np.array([form.discount == index.name for form in table.forms], bool)[table.form]
    days = np.unique([context.today + 1, *table.start[forward], *table.end[forward], *table.pay[discount]])
    knots = tuple(days[days > context.today].tolist())
    return CurveShape(index, "log_linear", context.today, knots, context.index_discount(index))
