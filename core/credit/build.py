"""One currency's hazard curves, and the one call that builds them for programs that use the library."""

import math
from collections.abc import Iterator, Mapping

from core.credit.hazard_curve import HazardCurve
from core.credit.plan import CreditPlan, Default
from core.credit.solver import HazardSolver
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.errors import Failure, InputError
from core.instruments.sheet import no_curve
from core.market.credit_keys import parse_credit_key
from core.market.credit_terms import CreditSettings, checked_credit
from core.tables import rechecked


class HazardSet(Mapping[str, HazardCurve]):
    """Curves by names like ACME/SNRFOR/EUR. ``failures`` says why each that is quoted but absent is so."""

    def __init__(self, plan: CreditPlan, curves: dict[str, HazardCurve], failures: dict[str, str]) -> None:
        self.plan = plan
        self.curves = curves
        self.failures = failures

    def __getitem__(self, name: str) -> HazardCurve:
        return self.curves[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.curves)

    def __len__(self) -> int:
        return len(self.curves)


def discount_curve(plan: CreditPlan, curves: Mapping[str, Curve]) -> Curve | Failure:
    if plan.discount is None:
        return Failure(f"there is no {plan.currency} curve to discount on")
    if plan.discount not in curves:
        return Failure(no_curve(plan.discount))
    if not curves[plan.discount].shape.has_discount_factors:
        return Failure(f"{plan.discount} has no discount factors")
    return curves[plan.discount]


def build_hazards(
    curves: CurveSet,
    quotes: Mapping[str, float],
    *,
    settings: CreditSettings | None = None,
    defaults: Mapping[str, Default] | None = None,
) -> HazardSet:
    """Solve every hazard curve of the curves' currency; other keys are passed over.

    ``defaults`` are credit events by name. A malformed key raises ``InputError``.
    """
    keys, values = {}, {}
    for text, value in quotes.items():
        if (key := parse_credit_key(text)) is not None and key.currency == curves.plan.currency:
            if not math.isfinite(value) or (key.style == "recovery" and not 0 <= value < 1):
                raise InputError(f"{text} is {value}")
            keys[key.text], values[key.text] = key, value
    checked = checked_credit(rechecked(settings or CreditSettings(), "credit"), curves.plan.conventions)
    events = {name: rechecked(each, f"the default of {name}") for name, each in (defaults or {}).items()}
    for name, event in events.items():
        if event.recovery is not None and not 0 <= event.recovery <= 1:
            raise InputError(f"the default of {name}: a recovery lies from 0 to 1, not at {event.recovery}")
    plan = CreditPlan(keys.values(), values, curves.plan, checked, events)
    if isinstance(discount := discount_curve(plan, curves), Failure):
        return HazardSet(plan, {}, dict.fromkeys(plan.curves, discount.reason))
    solved = HazardSolver().solve(list(plan.curves.values()), values, discount, [None] * len(plan.curves))
    results = list(zip(plan.curves, solved, strict=True))
    return HazardSet(
        plan,
        {name: each for name, each in results if isinstance(each, HazardCurve)},
        {name: each.reason for name, each in results if isinstance(each, Failure)},
    )
