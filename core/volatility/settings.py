"""What a user can choose about one surface."""

from collections.abc import Mapping
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.curves.settings import matches
from core.errors import InputError
from core.market.conventions import Conventions
from core.market.vol_keys import parse_vol_key


class SurfaceSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``quotes`` and ``exclude`` hold keys, or patterns in which ``*`` matches any text.

    With ``quotes``, the surface takes no others. ``shift`` serves shifted vols where no shift is quoted.
    ``also_for`` names further indices whose options take their vols from this surface.
    """

    quotes: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    shift: Annotated[float, Meta(ge=0, le=1)] | None = None
    also_for: tuple[str, ...] = ()

    def refusal(self, key: str) -> str | None:
        """Why these settings leave a quote out, if they do."""
        if matches(key, self.exclude):
            return "the config excludes it"
        if self.quotes is not None and not matches(key, self.quotes):
            return "it is not among the config's quotes for this surface"
        return None


def checked_surfaces(
    settings: Mapping[str, SurfaceSettings], conventions: Conventions
) -> dict[str, SurfaceSettings]:
    """The settings with every name and key in its one spelling. Raises ``InputError`` on a mistake."""
    checked = {}
    for name, each in settings.items():
        try:
            spelled = _surface_name(name, conventions)
            others = tuple(conventions.index(index).name for index in each.also_for)
            if any(index[:3] != spelled[:3] for index in others):
                raise InputError("also_for names an index of another currency")
            quotes = None if each.quotes is None else spelled_vol_keys(each.quotes, conventions)
            exclude = spelled_vol_keys(each.exclude, conventions)
        except InputError as error:
            raise InputError(f"surfaces.{name}: {error}") from None
        checked[spelled] = replace(each, quotes=quotes, exclude=exclude, also_for=others)
    return checked


def spelled_vol_keys(patterns: tuple[str, ...], conventions: Conventions) -> tuple[str, ...]:
    def spelled(text: str) -> str:
        if "*" in text:
            return text
        if (key := parse_vol_key(text, conventions)) is None:
            raise InputError(f"{text} is not the key of a cap or swaption quote")
        return key.text

    return tuple(map(spelled, patterns))


def _surface_name(name: str, conventions: Conventions) -> str:
    subject, _, product = name.rpartition("-")
    if product == "caps":
        return f"{conventions.index(subject).name}-caps"
    family = conventions.family_indices(subject[:3].upper(), subject) if product == "swaptions" else []
    if not family:
        raise InputError(
            "a surface is named like EUR-EURIBOR-6M-caps, EUR-EURIBOR-swaptions or USD-SOFR-caps"
        )
    return f"{family[0].family}-swaptions"
