"""Calibrates a group of curves to its quotes, all at once."""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats, Ints
from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.curves.group import CurveGroup
from core.curves.implied import Implied
from core.curves.newton import TOLERANCE, Solution, newton
from core.curves.responses import Response, Responses
from core.dates.days import to_date
from core.errors import Failure

# A solution with a forward beyond this, per year, is a broken quote and not a market.
_WILDEST_FORWARD = 2.0
_NEAR, _CHORD_STEPS = 1e-6, 5  # an error in rate from which so many steps with an old Jacobian will do


@np.errstate(all="ignore")  # a trial step may overflow; it is then refused by its errors
def calibrate(
    group: CurveGroup, quotes: Floats, upstream: Mapping[str, Curve], previous: Calibration | None = None
) -> Calibration | Failure:
    """Solve from the previous solution if it fits the group, else or on failure from a flat curve."""
    problem, solution = _Problem(group, quotes, upstream), None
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
        self.rates, self.bumps = group.units.rates(quotes)
        read = [upstream[name].coefficients for name in group.needs]
        self._read = read[0] if len(read) == 1 else np.concatenate(read) if read else np.empty(0)
        self._near: Response | None = None  # an old response, if steps with it have led to the solution

    def flat(self) -> Floats:
        outright = self.rates[[each.key.kind != "basis" for each in self.group.instruments]]
        level = float(np.log1p(np.median(outright))) if len(outright) else 0.0
        return np.concatenate([plan.shape.flat(level) for plan in self.group.plans])

    def solve_from(self, previous: Calibration) -> Solution[Implied] | None:
        """From the previous solution, moved along its own derivatives.

        After a tick that is so near that steps with an old Jacobian's inverse finish it.
        """
        if previous.group is not self.group or self.group.lift is not None:
            return self.solve(previous.parameters)
        inverse, by_upstream = near = previous.responses.near
        x = previous.parameters + inverse.dot(self.rates - previous.rates)
        if len(self._read):
            x += by_upstream.dot(self._read - previous.upstream)
        last = _NEAR**2
        for step in range(_CHORD_STEPS if self.group.is_square else 0):
            errors, point = self._evaluate(x)
            if (size := float(errors.dot(errors))) < TOLERANCE**2:
                self._near = near
                return Solution(x, errors, point, step)
            if not size < last:
                break
            x, last = x - inverse.dot(errors), size
        return self.solve(x)

    def solve(self, start: Floats) -> Solution[Implied] | None:
        return newton(self._evaluate, Implied.slope, start)

    def bootstrap(self) -> Solution[Implied] | Failure:
        """Bring the quotes in one at a time, by date. It is slow, but finds the one that cannot be met."""
        x = self.flat()
        if not self.group.is_square:
            return Failure("the least-squares fit does not converge")
        order = np.argsort([each.pillar for each in self.group.instruments], kind="stable")
        for count in range(1, len(order) + 1):
            if (partial := self._solve_part(x, order[:count])) is None:
                return Failure(
                    f"no curve reprices {self._quoted(int(order[count - 1]))} after the quotes before it"
                )
            x = partial
        return self.solve(x) or Failure("the solver does not converge")

    def finish(self, solution: Solution[Implied]) -> Calibration | Failure:
        group, (x, errors, point, iterations) = self.group, solution
        curves: dict[str, Curve] = {}
        for name, shape, part in group.parts:
            by_value = shape.interpolation == "forward_value"
            base = {**self.upstream, **curves}[shape.discount] if by_value else None
            curve = curves[name] = Curve(shape, point.z[part], group.last_days[name], base)
            if failure := self._wild_forward(curve):
                return failure
        responses = Responses(point, self.rates, self.bumps, errors, self._near)
        if not (self._near or responses.are_finite):
            return Failure("its quotes do not determine it")
        return Calibration(
            group, curves, x, self._read, self.quotes, self.rates, errors, iterations, responses
        )

    def _evaluate(self, x: Floats) -> tuple[Floats, Implied]:
        own = x if self.group.lift is None else self.group.lift @ x
        point = Implied.at(self.group, np.concatenate((own, self._read)))
        return point.rates - self.rates, point

    def _solve_part(self, x: Floats, chosen: Ints) -> Floats | None:
        """Meet the chosen quotes with their own parameters alone."""

        def whole(part: Floats) -> Floats:
            full = x.copy()
            full[chosen] = part
            return full

        def evaluate(part: Floats) -> tuple[Floats, Implied]:
            errors, point = self._evaluate(whole(part))
            return errors[chosen], point

        solution = newton(evaluate, lambda point: point.slope()[np.ix_(chosen, chosen)], x[chosen])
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
