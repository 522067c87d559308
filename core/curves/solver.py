"""Calibrates a group of curves to its quotes, all at once, and gives the derivatives of the result."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, times
from core.curves.atom_map import AtomState
from core.curves.calibration import Calibration, Response
from core.curves.curve import Curve
from core.curves.group import CurveGroup
from core.curves.newton import TOLERANCE, Solution, newton
from core.dates.days import to_date
from core.errors import Failure

# A solution with a forward beyond this, per year, is a broken quote and not a market.
_WILDEST_FORWARD = 2.0
_CURVATURE_BUMP = 1e-5
_NEAR, _CHORD_STEPS = 1e-7, 4  # an error in rate from which so many steps with an old Jacobian will do


class _Point(NamedTuple):
    z: Floats
    state: AtomState
    implied: Floats
    annuity: Floats


def calibrate(
    group: CurveGroup, quotes: Floats, upstream: Mapping[str, Curve], previous: Calibration | None = None
) -> Calibration | Failure:
    """Solve from the previous solution if it fits the group, else or on failure from a flat curve."""
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then refused by its errors
        problem = _Problem(group, quotes, upstream)
        solution = None
        if previous is not None and (previous.group is group or previous.group.layout.matches(group.layout)):
            solution = problem.solve_from(previous)
        found = solution or problem.solve(problem.flat()) or problem.bootstrap()
        return found if isinstance(found, Failure) else problem.finish(found)


class _Problem:
    """Implied rate less quoted rate for each instrument, as a function of the group's parameters."""

    def __init__(self, group: CurveGroup, quotes: Floats, upstream: Mapping[str, Curve]) -> None:
        self.group = group
        self.quotes = quotes
        self.upstream = upstream
        self.rates, self.bumps = group.rates(quotes)
        self._z = np.concatenate(
            [np.zeros(group.own_size), *(upstream[name].coefficients for name in group.needs)]
        )

    def flat(self) -> Floats:
        outright = self.rates[[each.key.kind != "basis" for each in self.group.instruments]]
        level = float(np.log1p(np.median(outright))) if len(outright) else 0.0
        return np.concatenate([plan.shape.flat(level) for plan in self.group.plans])

    def solve_from(self, previous: Calibration) -> Solution[_Point] | None:
        """From the previous solution, moved along its own derivatives.

        After a tick that is so near that steps with the old Jacobian's inverse finish it.
        """
        if previous.group is not self.group or self.group.lift is not None:
            return self.solve(previous.parameters)
        inverse, by_upstream = previous.ladder
        inverse = inverse / self.bumps
        x = previous.parameters + inverse.dot(self.rates - previous.rates)
        if len(previous.upstream):
            x += by_upstream.dot(self._z[self.group.own_size :] - previous.upstream)
        last = _NEAR**2
        for step in range(_CHORD_STEPS if len(x) == len(self.rates) else 0):
            errors, point = self._evaluate(x)
            if (size := float(errors.dot(errors))) < TOLERANCE**2:
                return Solution(x, errors, point, step)
            if not size < last:
                break
            x, last = x - inverse.dot(errors), size
        return self.solve(x)

    def solve(self, start: Floats) -> Solution[_Point] | None:
        return newton(self._evaluate, self._slope, start)

    def bootstrap(self) -> Solution[_Point] | Failure:
        """Bring the quotes in one at a time, by date. It is slow, but finds the one that cannot be met."""
        x = self.flat()
        if len(x) != len(self.rates):
            return Failure("the least-squares fit does not converge")
        order = np.argsort([each.pillar for each in self.group.instruments], kind="stable")
        for count in range(1, len(order) + 1):
            if (partial := self._solve_part(x, order[:count])) is None:
                return Failure(
                    f"no curve reprices {self._quoted(int(order[count - 1]))} after the quotes before it"
                )
            x = partial
        return self.solve(x) or Failure("the solver does not converge")

    def finish(self, solution: Solution[_Point]) -> Calibration | Failure:
        group, point = self.group, solution.point
        curves: dict[str, Curve] = {}
        for plan in sorted(group.plans, key=lambda plan: not plan.shape.has_discount_factors):
            shape = plan.shape
            base = (
                {**self.upstream, **curves}[shape.discount]
                if shape.interpolation == "forward_value"
                else None
            )
            curves[shape.name] = Curve(
                shape, point.z[group.layout.slices[shape.name]], group.last_days[shape.name], base
            )
            if failure := self._wild_forward(curves[shape.name]):
                return failure
        slope = self._gradient(point)
        try:
            exact = (
                self._response(slope)
                if len(solution.x) == len(self.rates)
                else self._fitted_response(solution, slope)
            )
            hedge = self._hedge_response(point) if group.has_own_hedges else exact
        except np.linalg.LinAlgError:
            return Failure("its quotes do not determine it")
        ladder = Response(exact.quotes * self.bumps, exact.upstream)
        hedge = Response(hedge.quotes / point.annuity, hedge.upstream)
        if not math.isfinite(np.vdot(hedge.quotes, ladder.quotes)):
            return Failure("its quotes do not determine it")
        return Calibration(
            group,
            curves,
            solution.x,
            point.z[group.own_size :],
            self.quotes,
            self.rates,
            solution.errors,
            solution.iterations,
            ladder,
            hedge,
        )

    def _evaluate(self, x: Floats) -> tuple[Floats, _Point]:
        z = self._z.copy()
        z[: self.group.own_size] = x if self.group.lift is None else self.group.lift @ x
        point = self._point(z)
        return point.implied - self.rates, point

    def _point(self, z: Floats) -> _Point:
        state, count = self.group.atoms.state(z), len(self.rates)
        legs = self.group.legs.dot(state.values)
        return _Point(z, state, legs[:count] / -legs[count:], legs[count:])

    def _gradient(self, point: _Point) -> Floats:
        """The derivative of each implied rate by ``z``: that of the trade struck there, over its annuity."""
        group, rate = self.group, point.implied[:, None]
        if group.slopes is None:
            struck = group.atoms.gradient(group.value + rate * group.annuity, point.state)
        else:
            slopes = times(group.slopes, point.state.values).reshape(2, len(rate), -1)
            struck = slopes[0] + rate * slopes[1]
        return struck / -point.annuity[:, None]

    def _by_parameters(self, gradient: Floats) -> Floats:
        own = gradient[:, : self.group.own_size]
        return own if self.group.lift is None else own @ self.group.lift

    def _slope(self, point: _Point) -> Floats:
        return self._by_parameters(self._gradient(point))

    def _inverse(self, matrix: Floats) -> Floats:
        """The inverse, or the least-norm one of a tall matrix, with its rows lifted to coefficients."""
        inverse = np.asarray(
            (np.linalg.inv if len(matrix) == len(matrix.T) else np.linalg.pinv)(matrix), float
        )
        return inverse if self.group.lift is None else self.group.lift @ inverse

    def _response(self, gradient: Floats) -> Response:
        """By the implicit function theorem."""
        by_rates = self._inverse(self._by_parameters(gradient))
        return Response(by_rates, -by_rates @ gradient[:, self.group.own_size :])

    def _fitted_response(self, solution: Solution[_Point], gradient: Floats) -> Response:
        """A least-squares fit solves ``J' e = 0``, whose derivative also holds the errors times curvature.

        That term is small, so central differences of the analytic ``J`` give it to full precision.
        """
        point, slope = solution.point, self._by_parameters(gradient)
        bumps = _CURVATURE_BUMP * np.eye(len(point.z))
        changes = [
            self._slope(self._point(point.z + bump)) - self._slope(self._point(point.z - bump))
            for bump in bumps
        ]
        by_z = slope.T @ gradient + (solution.errors @ np.array(changes)).T / (2 * _CURVATURE_BUMP)
        inverse = self._inverse(self._by_parameters(by_z))
        return Response(inverse @ slope.T, -inverse @ by_z[:, self.group.own_size :])

    def _hedge_response(self, point: _Point) -> Response:
        """Booked hedges are struck at the quotes and take today's fixing, so their risk is their own."""
        group = self.group
        struck = group.hedge_value + self.rates[:, None] * group.hedge_annuity
        return self._response(group.atoms.gradient(struck, point.state) / -point.annuity[:, None])

    def _solve_part(self, x: Floats, chosen: Ints) -> Floats | None:
        """Meet the chosen quotes with their own parameters alone."""

        def whole(part: Floats) -> Floats:
            full = x.copy()
            full[chosen] = part
            return full

        def evaluate(part: Floats) -> tuple[Floats, _Point]:
            errors, point = self._evaluate(whole(part))
            return errors[chosen], point

        solution = newton(evaluate, lambda point: self._slope(point)[np.ix_(chosen, chosen)], x[chosen])
        return whole(solution.x) if solution else None

    def _wild_forward(self, curve: Curve) -> Failure | None:
        shape = curve.shape
        forwards = curve.knot_forwards()
        worst = int(np.abs(forwards).argmax())
        if abs(forwards[worst]) <= _WILDEST_FORWARD:
            return None
        own = [row for row, owner in enumerate(self.group.owners) if owner == shape.name]
        culprit = f"{self._quoted(own[worst])} implies" if len(own) == len(forwards) else "its quotes imply"
        return Failure(f"{culprit} a forward rate of {forwards[worst]:.0%} at {to_date(shape.knots[worst])}")

    def _quoted(self, row: int) -> str:
        return f"{self.group.keys[row]} at {self.quotes[row]:.10g}"
