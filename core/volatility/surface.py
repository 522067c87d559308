"""What options ask of a volatility surface, and the part that all surfaces share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats, Ints, Sparse, sparse
from core.curves.curve import Curve
from core.curves.rows import Levels, Rows
from core.errors import InputError
from core.instruments.atoms import AtomTable
from core.instruments.context import FlowContext
from core.instruments.option_terms import OptionPosition, resolve_option
from core.instruments.options import OptionTrade
from core.instruments.resolve import Resolver
from core.instruments.underlyings import compile_underlyings
from core.volatility.formulas import Shift
from core.volatility.plan import SurfacePlan

# Per unit of notional and of vol. An option with less is over five deviations out, and is no hedge.
LEAST_VEGA = 1e-9


class Lookup(NamedTuple):
    """The vols of some options: ``sum(weights * surface's cells[cells])`` down the first axis.

    ``by_forward`` is set where the smile moves with the forward. Where the nodes' strikes move with
    rates, ``slope`` is the smile's, and ``cells`` and ``weights`` are also the way to those strikes.
    With ``still``, those two arrays are the same on every tick.
    """

    vols: Floats
    shift: Shift
    cells: Ints
    weights: Floats
    by_forward: Floats | None = None
    slope: Floats | None = None
    still: bool = False


class VolRisk(NamedTuple):
    """With a row for each book: the PV change for 0.0001 in each quote, and the notionals to buy against it.

    ``gradient`` is what the surface adds to the book's derivative by the curves' coefficients, and
    ``hedged`` the same with those options bought.
    """

    ladder: Floats
    hedges: Floats
    gradient: Floats
    hedged: Floats


class QuotedRates:
    """The caplets or the swaps beneath a surface's quotes, compiled once for a date."""

    def __init__(self, trades: Sequence[OptionTrade], context: FlowContext, resolver: Resolver) -> None:
        self.today = context.today
        positions = [resolve_option(trade, resolver) for trade in trades]
        options = [each for each in positions if isinstance(each, OptionPosition)]
        self.sample, table = options[0], AtomTable()
        self.underlyings = compile_underlyings(options, table, replace(context, quoting=True))
        flows, self.count = self.underlyings.flows, len(self.underlyings.owner)
        self.rows = Rows(table, (flows.value, flows.annuity), np.arange(2 * self.count), 2 * self.count)
        self.root_years = np.sqrt(self.underlyings.years)


class Surface(ABC):
    """An immutable surface on given curves. ``values`` are its quotes, in the order of ``plan.keys``."""

    cell_count: int

    def __init__(
        self, plan: SurfacePlan, rates: QuotedRates, values: Floats, curves: Mapping[str, Curve]
    ) -> None:
        self.plan = plan
        self.rates = rates
        self.values = values
        self.quotes = values[: len(plan.quotes)]
        self.curves = {name: curves[name] for name in plan.needs}
        self.levels = Levels.of(curves, plan.needs)
        self._moved: Surface | None = None

    def moved(self, curves: Mapping[str, Curve], shifted: Mapping[str, Curve]) -> "Surface":
        """The same quotes on curves next to its own. Raises ``InputError`` if ``curves`` are not its own."""
        if not self.levels.agree(curves):
            raise InputError(f"{self.plan.name} was built on other curves")
        if self._moved is None or not self._moved.levels.agree(shifted):
            self._moved = self._on(shifted)
        return self._moved

    @cached_property
    def _rows(self) -> Any:
        return self.rates.rows.at(self.levels)

    @cached_property
    def annuity(self) -> Floats:
        annuity: Floats = self._rows[0][self.rates.count :]
        return annuity

    @cached_property
    def forward(self) -> Floats:
        forward: Floats = self._rows[0][: self.rates.count] / self.annuity
        return forward

    @property
    def atom_values(self) -> Floats:
        values: Floats = self._rows[1].values
        return values

    @cached_property
    def jacobian(self) -> Floats:
        """The derivatives of the forwards, and below them of the annuities, by ``levels``."""
        count = self.rates.count
        slopes = self.rates.rows.gradient(np.ones(2 * count), self.levels, self._rows[1])
        slopes[:count] = (slopes[:count] - self.forward[:, None] * slopes[count:]) / self.annuity[:, None]
        return slopes

    @abstractmethod
    def locate(self, expiry: Ints, length: Floats, strike: Floats) -> Any:
        """What ``lookup`` needs to know of some options. It serves every surface with the same ``rates``."""

    @abstractmethod
    def lookup(self, place: Any, forward: Floats, like: Lookup | None = None) -> Lookup:
        """With ``like``, no option passes a kink of the smile that it had not passed there."""

    @abstractmethod
    def risk(self, by_cells: Floats, by_strikes: Floats | None) -> VolRisk:
        """Carries derivatives by the cells, and by their strikes, to the quotes; each is (books, cells)."""

    @abstractmethod
    def _on(self, curves: Mapping[str, Curve]) -> "Surface":
        """The surface of the same quotes on slightly moved curves, for a second derivative."""

    @abstractmethod
    def hedge_trade(self, row: int, notional: float) -> OptionTrade:
        """The option behind a quote; a negative notional sells it. Its id and book are the key."""

    @abstractmethod
    def outside(self, expiry: int, length: float) -> str | None:
        """Says so if an option lies more than a year beyond the quotes."""


def weight_matrix(cells: Ints, weights: Floats, width: int) -> Sparse:
    """A lookup's cells and weights, as a matrix with a row for each option."""
    _, option = used = np.nonzero(weights)
    return sparse(weights[used], option, cells[used], (weights.shape[1], width))


def bracket(nodes: Floats | Ints, points: Floats | Ints) -> tuple[Ints, Floats]:
    """Linear interpolation that is flat outside the nodes: their places and weights, each (2, points)."""
    position = np.interp(points, nodes, np.arange(len(nodes)))
    left = position.astype(np.int64)
    share = position - left
    return np.stack([left, np.minimum(left + 1, len(nodes) - 1)]), np.stack([1 - share, share])
