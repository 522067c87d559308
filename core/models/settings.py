"""The models by name, and what a user can choose about each one's fit."""

import re
from collections.abc import Mapping
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from core.errors import InputError, unknown
from core.market.conventions import Conventions
from core.models.cir import Cir, CirPlusPlus
from core.models.gaussian import G2PlusPlus, HoLee, HullWhite, Vasicek
from core.models.model import Model
from core.volatility.settings import spelled_vol_keys

MODELS: dict[str, type[Model]] = {
    "vasicek": Vasicek,
    "cir": Cir,
    "ho-lee": HoLee,
    "hull-white": HullWhite,
    "cirpp": CirPlusPlus,
    "g2pp": G2PlusPlus,
}

_NAME = re.compile(rf"[A-Z]{{3}}-({'|'.join(MODELS)})(-[A-Za-z0-9_-]{{1,40}})?")


class ModelSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``quotes`` holds keys or patterns; without it the fit takes a basket at the money.

    ``bounds`` are by parameter. Two equal ones fix it.
    """

    enabled: bool = True
    calibrate_to: Literal["caps", "swaptions", "both"] = "both"
    errors: Literal["vol", "price"] = "vol"
    quotes: tuple[str, ...] | None = None
    bounds: dict[str, tuple[float, float]] = {}


def model_kind(name: str) -> str:
    """The key in ``MODELS`` of a name like EUR-hull-white, or EUR-hull-white-caps."""
    if not (match := _NAME.fullmatch(name)):
        raise InputError(
            f"a model is named by its currency and one of {', '.join(MODELS)}, like EUR-hull-white"
        )
    return match[1]


def checked_models(
    settings: Mapping[str, ModelSettings], conventions: Conventions
) -> dict[str, ModelSettings]:
    """The settings with every key in its one spelling. Raises ``InputError`` on a mistake."""
    checked = {}
    for name, each in settings.items():
        try:
            limits = {parameter.name: parameter.limits for parameter in MODELS[model_kind(name)].parameters}
            for parameter, (low, high) in each.bounds.items():
                if parameter not in limits:
                    raise unknown("parameter", parameter, limits)
                least, most = limits[parameter]
                if not least <= low <= high <= most:
                    raise InputError(
                        f"bounds.{parameter}: give the lower and then the upper, from {least:g} to {most:g}"
                    )
            quotes = None if each.quotes is None else spelled_vol_keys(each.quotes, conventions)
        except InputError as error:
            raise InputError(f"models.{name}: {error}") from None
        checked[name] = replace(each, quotes=quotes)
    return checked
