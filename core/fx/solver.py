"""Calibrates a pair's curve to its forwards and basis swaps at once, with the derivatives of the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.atom_map import AtomState
from core.curves.curve import Curve
from core.curves.group import BASIS_POINT
from core.curves.newton import newton
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_date
from core.errors import Failure
from core.fx.atoms import FxLayout, FxTable, fx_atom_map
from core.fx.flows import compile_fx_flows
from core.fx.links import Deflator, Links
from core.fx.pairs import Pairs
from core.fx.plan import PairPlan
from core.fx.quoted import unconverted, widened
from core.instruments.atoms import Form
from core.instruments.context import FlowContext
from core.market.fixings import Fixings

# A forward's error is per year, as a swap's is; over less time than this, that would be mostly rounding.
_SHORTEST_YEARS = 0.1
# A forward rate beyond this, per year, is a broken quote. A turn of the year has reached a tenth of it.
_WILDEST_FORWARD = 2.0


class PairGroup:
    """All that stays the same from tick to tick.

    In ``layout`` the curve's own coefficients come first, then those of ``plan.needs``, then the log of spot.
    With ``X`` the price of each quote's spread currency in its flat one, the trade at the quote ``q`` is
    worth ``(value + X * converted + q * annuity) @ atoms``.
    """

    def __init__(self, plan: PairPlan, pairs: Pairs, upstream: Mapping[str, Curve]) -> None:
        assert plan.shape
        self.plan, self.shape, self.spot = plan, plan.shape, plan.spot
        pair, today, quotes = plan.pair, plan.shape.today, plan.quotes
        links = Links(today, pairs, {pair.collateral: plan.shape.discount}, (plan.spot,), (pair,))
        self.layout = FxLayout([plan.shape, *(upstream[name].shape for name in plan.needs)], links)
        self.keys = tuple(each.key.text for each in quotes)
        self.is_swap = np.array([each.trade is not None for each in quotes])
        self.bumps = np.where(self.is_swap, BASIS_POINT, 1.0)
        self.powers = np.array([1 if each.key.second == plan.spot.first else -1 for each in quotes])

        table, swaps = FxTable(), [each.position for each in quotes if each.position]
        context = FlowContext(today, Fixings(), quoting=True)
        whole, rest = (compile_fx_flows(each, table, context) for each in (swaps, unconverted(swaps)))
        self.errors = [*whole.errors.values()]
        forwards = {
            row: table.intern(
                Form(table.named(Deflator(each.key.first, each.key.second, None))),
                np.array([each.start, each.end]),
            )
            for row, each in enumerate(quotes)
            if not each.trade
        }
        one = table.intern(Form(None), np.zeros(1, np.int64))
        self.value, self.converted, self.annuity = np.zeros((3, len(quotes), table.size))
        self.value[self.is_swap] = widened(rest.value, table)
        self.converted[self.is_swap] = widened(whole.value, table) - self.value[self.is_swap]
        self.annuity[self.is_swap] = widened(whole.annuity, table)
        self._rate_of_point = np.ones(len(quotes))
        for row, atoms in forwards.items():
            key, start, end, *_ = quotes[row]
            point = pair.point(key.second)
            self.value[row, atoms], self.annuity[row, one] = (1.0, -1.0), point
            self._rate_of_point[row] = point / max((end - start) / DAYS_PER_YEAR, _SHORTEST_YEARS)
        self.atoms = fx_atom_map(table, self.layout)
        self.atoms.densify()

    def fits(self, upstream: Mapping[str, Curve]) -> bool:
        return all(self.layout.shapes[name] == upstream[name].shape for name in self.plan.needs)

    def as_rates(self, spot: float) -> Floats:
        """What turns a change in each quote into one of a yearly rate."""
        return np.where(self.is_swap, 1.0, self._rate_of_point * spot**self.powers)


@dataclass(frozen=True, slots=True, eq=False)
class PairFit:
    """A solved curve. Arrays follow ``group.keys``; ``errors`` are implied less quoted, as yearly rates.

    ``by_quotes`` holds the coefficients' changes for a basis point of each spread and a point of each
    forward, and ``by_upstream`` their derivatives by the rest of ``group.layout``.
    """

    group: PairGroup
    curve: Curve
    upstream: Mapping[str, Curve]
    spot: float
    quotes: Floats
    errors: Floats
    by_quotes: Floats
    by_upstream: Floats


class _Point(NamedTuple):
    state: AtomState
    implied: Floats
    annuity: Floats


def calibrate_pair(
    group: PairGroup,
    quotes: Floats,
    spot: float,
    upstream: Mapping[str, Curve],
    previous: PairFit | None = None,
) -> PairFit | Failure:
    """Newton's method on implied less quoted: from the previous solution, else from the collateral's curve.

    The derivatives follow from the implicit function theorem.
    """
    if group.errors:
        return Failure(group.errors[0])
    shape, size = group.shape, len(group.shape.lift)
    read = {name: upstream[name] for name in group.plan.needs}
    z = group.layout.vector(
        [np.zeros(size), *(each.coefficients for each in read.values())], {group.spot.text: spot}
    )
    converted = group.converted * (spot**group.powers)[:, None]
    value, scale = group.value + converted, group.as_rates(spot)

    def evaluate(x: Floats) -> tuple[Floats, _Point]:
        z[:size] = shape.lift @ x
        state = group.atoms.state(z)
        annuity = group.annuity @ state.values
        point = _Point(state, -(value @ state.values) / annuity, annuity)
        return (point.implied - quotes) * scale, point

    def gradient(point: _Point) -> Floats:
        by_z = group.atoms.gradient(value + point.implied[:, None] * group.annuity, point.state)
        by_z[:, -1] += group.powers * (converted @ point.state.values)
        return by_z * (-scale / point.annuity)[:, None]

    def slope(point: _Point) -> Floats:
        return gradient(point)[:, :size] @ shape.lift

    with np.errstate(all="ignore"):  # a trial step may overflow; it is then refused by its errors
        solution = None
        if previous is not None and previous.group.shape == shape:
            solution = newton(evaluate, slope, previous.curve.coefficients[: len(quotes)])
        logs = read[shape.discount].interpolated(np.array(shape.knots))
        cold = -logs / shape.years if shape.interpolation == "linear_zero" else logs
        solution = solution or newton(evaluate, slope, cold)
        if solution is None:
            worst = int(np.nan_to_num(np.abs(evaluate(cold)[0]), nan=np.inf).argmax())
            return Failure(
                f"no curve reprices its quotes; the furthest out is {_quoted(group, quotes, worst)}"
            )
    curve = Curve(shape, shape.lift @ solution.x, shape.knots[-1])
    forwards = curve.knot_forwards()
    if abs(forwards[worst := int(np.abs(forwards).argmax())]) > _WILDEST_FORWARD:
        return Failure(
            f"{_quoted(group, quotes, worst)} implies a forward rate of {forwards[worst]:.0%} "
            f"at {to_date(shape.knots[worst])}"
        )
    by_z = gradient(solution.point)
    try:
        inverse = shape.lift @ np.linalg.inv(by_z[:, :size] @ shape.lift)
    except np.linalg.LinAlgError:
        return Failure("its quotes do not determine it")
    return PairFit(
        group,
        curve,
        read,
        spot,
        quotes,
        solution.errors,
        inverse * scale * group.bumps,
        -inverse @ by_z[:, size:],
    )


def _quoted(group: PairGroup, quotes: Floats, row: int) -> str:
    return f"{group.keys[row]} at {quotes[row]:.10g}"
