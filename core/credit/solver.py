"""Solves piecewise-flat hazards for all names with the same maturities at once."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import repeat

import numpy as np

from core.arrays import Floats
from core.credit.hazard_curve import HazardCurve
from core.credit.jacobian import Jacobian, inverted
from core.credit.legs import Contract, Legs, State
from core.credit.plan import HazardPlan
from core.credit.quoted_spreads import convert
from core.credit.risky_dates import RiskyLayout
from core.curves.curve import Curve
from core.errors import Failure

_TOLERANCE = 1e-14  # of notional
_NEGLIGIBLE = 1e-12
_REUSED_STEPS = 4  # with the last solution's derivatives, which spares computing them
_MAX_STEPS = 12
_MAX_SINGLE_STEPS = 80
_HALVINGS = 30
_HIGHEST_HAZARD = 1e4  # default within the hour; no higher one changes a price
_NAMES_AT_ONCE = 256  # keeps the arrays in the cache


class HazardSolver:
    """It keeps the legs of each set of maturities from tick to tick."""

    def __init__(self) -> None:
        self._jacobians: dict[tuple[int, ...] | RiskyLayout, Jacobian] = {}

    def solve(
        self,
        plans: Sequence[HazardPlan],
        quotes: Mapping[str, float],
        discount: Curve,
        previous: Sequence[HazardCurve | None],
    ) -> list[HazardCurve | Failure]:
        groups: dict[tuple[int, ...] | RiskyLayout, list[int]] = {}
        for row, plan in enumerate(plans):
            groups.setdefault(plan.risky or plan.maturities, []).append(row)
        results: list[HazardCurve | Failure] = [Failure("none of its quotes can be used")] * len(plans)
        groups.pop((), None)
        for group, rows in groups.items():
            plan, kind = plans[rows[0]], _RiskyProblem if isinstance(group, RiskyLayout) else _Problem
            if group not in self._jacobians or self._jacobians[group].legs.discount is not discount.shape:
                contracts = [Contract(discount.shape.today + 1, end) for end in plan.maturities]
                self._jacobians[group] = Jacobian(Legs(contracts, plan.knots, discount.shape), plan.knots)
            for first in range(0, len(rows), _NAMES_AT_ONCE):
                own = rows[first : first + _NAMES_AT_ONCE]
                with np.errstate(all="ignore"):  # a step may overflow; that name is then solved alone
                    problem = kind(self._jacobians[group], [plans[row] for row in own], quotes, discount)
                    for row, result in zip(own, problem.solve([previous[row] for row in own]), strict=True):
                        results[row] = result
        return results


class _Problem:
    """Each quoted contract's clean value to its buyer, less its upfront. Arrays are (names, quotes)."""

    def __init__(
        self, jacobian: Jacobian, plans: list[HazardPlan], values: Mapping[str, float], discount: Curve
    ) -> None:
        legs = self._legs = jacobian.legs
        self._jacobian, self._plans, self._values, self._discount = jacobian, plans, values, discount
        self._knots, self._rates = plans[0].knots, legs.rates(discount.coefficients)
        keys, (coupons, self._is_upfront, quoted, self._is_par) = _terms(tuple(plans))
        self._quotes = np.fromiter(map(values.__getitem__, keys), float, len(keys)).reshape(coupons.shape)
        self._recoveries = [
            values[each.recovery_key] if each.recovery_key else each.entity.usual_recovery for each in plans
        ]
        self._loss = 1 - np.array(self._recoveries)[:, None]
        self._coupons = coupons + self._is_par * (self._quotes - coupons)
        self._rebate = legs.accrued * self._rates.settle
        self._targets = self._is_upfront * self._quotes * self._rates.settle
        self._quoted, self._converted = np.nonzero(quoted), None
        if len(self._quoted[0]):
            name, contract = self._quoted
            terms = self._quotes[self._quoted], coupons[self._quoted], self._loss[name, 0]
            self._converted = convert(legs, self._rates, contract, *terms)
            self._targets[self._quoted] = self._converted.value

    def solve(self, previous: list[HazardCurve | None]) -> list[HazardCurve | Failure]:
        warm = [each for each in previous if each and each.plan.knots == self._knots]
        if len(warm) == len(previous):
            inverse = np.array([each.inverse for each in warm])
            hazards = np.array([each.hazards for each in warm]) - self._drift(warm, inverse)
        else:
            hazards, inverse = self._guess(), None
        for step in range(_MAX_STEPS + 1):
            misses, state = self._misses(hazards)
            if (met := np.abs(misses).max(axis=1) < _TOLERANCE).all() or step == _MAX_STEPS:
                break
            if inverse is None or step >= _REUSED_STEPS or not warm:
                inverse = inverted(self._slopes(state)[0])
            hazards = hazards - (inverse @ misses[:, :, None])[:, :, 0]
        results = self._curves(hazards, misses, state)
        for row in np.flatnonzero(~met | (hazards < 0).any(axis=1)).tolist():
            results[row] = _Problem(
                self._jacobian, [self._plans[row]], self._values, self._discount
            ).bootstrap()
        return results

    def bootstrap(self) -> HazardCurve | Failure:
        """One name's quotes one at a time, from a hazard of zero. It finds the one that cannot be met."""
        hazards = np.zeros((1, len(self._knots)))
        for place in range(len(self._knots)):
            # Where default is all but certain by now, any hazard meets the quote. The last one goes on.
            hazards[0, place] = hazards[0, place - 1]
            if abs(self._misses(hazards)[0][0, place]) < _NEGLIGIBLE:
                continue
            hazards[0, place] = 0.0
            for _ in range(_MAX_SINGLE_STEPS):
                misses, state = self._misses(hazards)
                if abs(misses[0, place]) < _TOLERANCE:
                    break
                hazards[0, place] -= misses[0, place] / self._slopes(state)[0][0, place, place]
                if not 0 <= hazards[0, place] < _HIGHEST_HAZARD:
                    return self._failure(place, negative=misses[0, place] > 0)
            else:
                return self._failure(place, negative=False)
        return self._curves(hazards, *self._misses(hazards))[0]

    def _drift(self, warm: list[HazardCurve], inverse: Floats) -> Floats | float:
        """The first step after a rate tick, from the last solution's derivatives. It spares a valuation."""
        now, then = self._discount, warm[0].discount
        if then is now or then.shape is not now.shape or any(each.discount is not then for each in warm):
            return 0.0
        move = now.coefficients - then.coefficients
        by_rates = np.array([each.effects for each in warm])[:, :, 2 : 2 + len(move)]
        return np.asarray(inverse @ (by_rates @ move)[:, :, None])[:, :, 0]

    def _guess(self) -> Floats:
        """A spread is about the mean hazard times the loss."""
        years = (np.array(self._knots) - self._discount.shape.today) / 365
        summed = np.maximum(self._coupons * years + self._targets, 0) / self._loss
        return np.asarray(np.maximum(np.diff(summed, prepend=0.0), 0) / np.diff(years, prepend=0.0))

    def _misses(self, hazards: Floats) -> tuple[Floats, State]:
        state = self._legs.at(hazards, self._knots, self._rates)
        return self._loss * state.protection - self._coupons * (
            state.annuity - self._rebate
        ) - self._targets, state

    def _slopes(self, state: State, coupons: Floats | None = None) -> tuple[Floats, Floats]:
        return self._jacobian.of(state, self._loss, self._coupons if coupons is None else coupons)

    def _running(self, state: State, by_hazards: Floats, by_quote: Floats) -> Floats:
        """Each quote's change when all spreads rise by one unit. An upfront's spread is its par spread.

        The upfront's annuity shrinks as the hazards rise, so its change is not just that annuity.
        """
        if not (upfront := self._is_upfront > 0).any():
            return np.ones(by_quote.shape)
        annuities = state.annuity - self._rebate
        at_par = self._slopes(state, self._coupons + upfront * self._targets / annuities)[0]
        moves = inverted(at_par) @ np.where(upfront, annuities, -by_quote)[:, :, None]
        return np.where(upfront, -(by_hazards @ moves)[:, :, 0] / by_quote, 1.0)

    def _curves(self, hazards: Floats, misses: Floats, state: State) -> list[HazardCurve | Failure]:
        (by_hazards, by_rates), settle = self._slopes(state), self._rates.settle
        annuities, settling = state.annuity - self._rebate, self._legs.at_settlement
        booked = by_rates + (self._coupons * self._rebate - self._targets)[:, :, None] * settling
        by_quote = -self._is_par * annuities - self._is_upfront * settle
        effects = np.concatenate(
            [by_quote[:, :, None], -state.protection[:, :, None], booked, booked], axis=2
        )
        if converted := self._converted:
            by_rates = converted.value[:, None] * settling - converted.by_rates
            changes = np.column_stack([-converted.by_spread, -converted.by_recovery, by_rates, 0 * by_rates])
            effects[self._quoted] += changes
        errors = -misses / effects[:, :, 0]
        columns = (
            hazards,
            self._quotes,
            errors,
            self._targets / settle,
            annuities / settle,
            inverted(by_hazards),
            effects,
            self._running(state, by_hazards, effects[:, :, 0]),
        )
        rows = zip(self._plans, repeat(self._discount), self._recoveries, *columns, strict=False)
        return list(map(HazardCurve._make, rows))

    def _failure(self, place: int, negative: bool) -> Failure:
        quote = f"{self._plans[0].keys[place]} at {self._quotes[0, place]:.10g}"
        if negative:
            return Failure(
                f"{quote} needs a negative hazard" + (" after the quotes before it" if place else "")
            )
        return Failure(f"no hazard is high enough for {quote}, at a recovery of {self._recoveries[0]:g}")


class _RiskyProblem(_Problem):
    """One name with risky dates. What the methods above call its hazards are its layout's unknowns."""

    def solve(self, previous: list[HazardCurve | None]) -> list[HazardCurve | Failure]:
        """Always from zero, by Newton's steps that are halved until they gain."""
        layout = self._plans[0].risky
        assert layout
        if layout.tied.all():
            cure = "give one its probability, or quote another maturity"
            return [Failure(f"each quote covers a new risky date, so none gives the hazard between; {cure}")]
        self._layout, unknowns = layout, np.zeros_like(self._quotes)
        misses, state = self._misses(unknowns)
        for _ in range(_MAX_SINGLE_STEPS):
            if (worst := np.abs(misses).max()) < _TOLERANCE:
                break
            step = misses @ inverted(self._slopes(state)[0])[0].T
            for _ in range(_HALVINGS):
                misses, state = self._misses(unknowns - step)
                if np.abs(misses).max() < worst:
                    break
                step = step / 2
            else:
                misses, state = self._misses(unknowns)
                break
            unknowns = unknowns - step
        return [self._checked(unknowns, misses, state)]

    def _checked(self, unknowns: Floats, misses: Floats, state: State) -> HazardCurve | Failure:
        layout = self._layout
        hazards, unmet = layout.hazards(unknowns[0]), ~(np.abs(misses[0]) < _NEGLIGIBLE)
        negative = layout.by_period(hazards) < -_NEGLIGIBLE
        for place in np.flatnonzero(unmet | negative).tolist():
            reason = self._failure(place, negative[place]).reason
            if negative[place] and (~layout.implied & (layout.periods == place)).any():
                reason += ", beside the probability given for its risky date; lower that"
            elif layout.tied[place] and not negative[place]:
                reason += ", where its risky date must carry the excess; give that date a probability"
            return Failure(reason)
        curve = self._curves(unknowns, misses, state)[0]
        assert isinstance(curve, HazardCurve)
        return curve._replace(hazards=np.maximum(hazards, 0), inverse=self._lift @ curve.inverse)

    def _misses(self, hazards: Floats) -> tuple[Floats, State]:
        self._lift = self._layout.lift(hazards[0])
        return super()._misses(self._layout.hazards(hazards[0])[None])

    def _slopes(self, state: State, coupons: Floats | None = None) -> tuple[Floats, Floats]:
        """At the unknowns that ``_misses`` last took."""
        by_hazards, by_rates = super()._slopes(state, coupons)
        return by_hazards @ self._lift, by_rates


@lru_cache(maxsize=256)
def _terms(plans: tuple[HazardPlan, ...]) -> tuple[list[str], Floats]:
    """All their CDS keys, and their ``terms`` as (4, names, quotes)."""
    keys = [key.text for plan in plans for key in plan.quotes]
    return keys, np.array([plan.terms for plan in plans]).transpose(1, 0, 2).copy()
