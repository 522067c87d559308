"""Builds one currency's curves in a single call, for programs that use the library alone."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from core.curves.calibration import Calibration
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.curves.group import CurveGroup, obstacle, outside_needs
from core.curves.plan import plan_curves
from core.curves.settings import CurveSettings, checked_settings
from core.curves.solver import calibrate
from core.dates.days import to_day
from core.errors import Failure, InputError
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions
from core.market.fixings import Fixings
from core.market.keys import parse_key
from core.tables import rechecked


def build_curves(
    today: date,
    currency: str,
    quotes: Mapping[str, float],
    *,
    fixings: Mapping[str, Mapping[date, float]] | None = None,
    settings: Mapping[str, CurveSettings] | None = None,
    conventions: Conventions | None = None,
) -> CurveSet:
    """Calibrate every curve of ``currency`` that ``quotes`` describes; other keys are passed over.

    ``fixings`` and ``settings`` are by index name. A curve that cannot be built is absent from the
    result and explained in its ``failures``. A malformed key raises ``InputError``.
    """
    conventions = conventions or Conventions()
    resolver, store = Resolver(conventions), Fixings()
    for name, series in (fixings or {}).items():
        for when, value in series.items():
            store.set(conventions.index(name).name, to_day(when), value)
    keys = {}
    for text, value in quotes.items():
        if (key := parse_key(text, conventions)) is not None and key.currency == currency:
            if not np.isfinite(value):
                raise InputError(f"{text} is {value}")
            keys[key] = value
    values = {key.text: value for key, value in keys.items()}
    given = {name: rechecked(each, f"curves.{name}") for name, each in (settings or {}).items()}
    plan = plan_curves(currency, keys, to_day(today), store, resolver, checked_settings(given, conventions))

    curves: dict[str, Curve] = {}
    calibrations: list[Calibration] = []
    failures: dict[str, str] = {}
    for plans in plan.groups:
        result: Calibration | Failure
        if reason := obstacle(plans, outside_needs(plans), curves):
            result = Failure(reason)
        else:
            group = CurveGroup(
                plans, {name: curves[name].shape for name in outside_needs(plans)}, plan.context, resolver
            )
            result = calibrate(group, np.array([values[key] for key in group.keys]), curves)
        if isinstance(result, Failure):
            failures.update((each.shape.name, result.reason) for each in plans)
        else:
            calibrations.append(result)
            curves.update(result.curves)
    return CurveSet(plan, calibrations, failures, quotes=values)
