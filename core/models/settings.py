"""The kinds of model by name, and the checks on what a user chooses for each."""

import re
from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from msgspec.structs import replace

from core.errors import InputError, unknown
from core.market.conventions import Conventions
from core.models import kinds
from core.models.kind import Kind, ModelSettings
from core.tables import convert, respelled
from core.volatility.settings import spelled_vol_keys

KINDS = tuple(sorted(each.name.replace("_", "-") for each in iter_modules(kinds.__path__)))

_NAME = re.compile(rf"[A-Z]{{3}}-({'|'.join(KINDS)})(-[A-Za-z0-9_-]{{1,40}})?")


def names_a_model(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def model_kind(name: str) -> str:
    """The one of ``KINDS`` in a name like EUR-hull-white, or EUR-hull-white-caps."""
    if not (match := _NAME.fullmatch(name)):
        raise InputError(
            f"a model is named by its currency and one of {', '.join(KINDS)}, like EUR-hull-white"
        )
    return match[1]


def kind_of(name: str) -> type[Kind]:
    """Of a model's name. Its code is loaded only now, so a model that is not used costs nothing."""
    kind: type[Kind] = import_module(f"{kinds.__name__}.{model_kind(name).replace('-', '_')}").KIND
    return kind


def checked_models(tables: Mapping[str, Any], conventions: Conventions) -> dict[str, ModelSettings]:
    """Each model's settings, with every key in its one spelling. Raises ``InputError`` on a mistake."""
    checked = {}
    for name, table in tables.items():
        place = f"models.{name}"
        try:
            kind = kind_of(name)
            if not conventions.has_indices(name[:3]):
                raise InputError(f"{name[:3]} has no rate index, built in or under `indices`")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        each = convert(respelled(table, kind.Settings), kind.Settings, place)
        try:
            _check_bounds(kind(each))
            quotes = None if each.quotes is None else spelled_vol_keys(each.quotes, conventions)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        checked[name] = replace(each, quotes=quotes)
    return checked


def _check_bounds(kind: Kind) -> None:
    limits = {parameter.name: parameter.limits for parameter in kind.parameters}
    for parameter, (low, high) in kind.settings.bounds.items():
        if parameter not in limits:
            raise unknown("parameter", parameter, limits)
        least, most = limits[parameter]
        if not least <= low <= high <= most:
            raise InputError(
                f"bounds.{parameter}: give the lower and then the upper, from {least:g} to {most:g}"
            )
