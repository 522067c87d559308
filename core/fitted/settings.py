"""What a user can choose about one fitted curve."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.market.conventions import Conventions
from core.market.keys import parse_key

Method = Literal["nelson_siegel", "svensson", "b_spline", "lorimier"]
Errors = Literal["yield", "price", "log_price"]

MOST_CURVES = 50
MOST_KNOTS = 60
DECAY_YEARS = (0.1, 30.0)  # outside these, a hump is a spike before any quote or a slope across all

_NAME = re.compile(r"[A-Z]{3}-[\w.-]{1,60}", re.ASCII)
_OWN_SETTINGS = {
    "decays": ("nelson_siegel", "svensson"),
    "knots": ("b_spline", "lorimier"),
    "anchored": ("b_spline",),
    "alpha": ("lorimier",),
}


class FitSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A curve is fitted to ``bonds`` (ids), or to an ``index``'s ``quotes`` (keys); ``*`` matches any text.

    Without ``quotes`` it takes those of the index's own curve. ``errors`` is what the fit minimises.
    ``decays`` and ``knots`` are in years. Unless ``anchored``, today's discount factor is fitted too.
    ``alpha`` weighs the errors against the roughness. Bonds shorter than ``shortest`` are left out.
    """

    method: Method = "svensson"
    bonds: tuple[str, ...] = ()
    index: str | None = None
    quotes: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    shortest: str = "1M"
    errors: Errors = "yield"
    tolerance: Annotated[float, Meta(gt=0, le=1)] = 0.0025
    decays: tuple[Annotated[float, Meta(ge=DECAY_YEARS[0], le=DECAY_YEARS[1])], ...] | None = None
    knots: (
        Annotated[tuple[Annotated[float, Meta(ge=-500, le=500)], ...], Meta(max_length=MOST_KNOTS)] | None
    ) = None
    anchored: bool | None = None
    alpha: Annotated[float, Meta(ge=1e-6, le=1e9)] | None = None


class Fitting(Struct, frozen=True):
    """Checked settings, with names and keys in their one spelling."""

    name: str
    currency: str
    settings: FitSettings


def node_name(fit: str) -> str:
    """Its name among the market's objects, where no curve, surface or model can have the same."""
    return f"fitted/{fit}"


def find_fit(model: str, currency: str, fits: Mapping[str, Fitting]) -> Fitting | None:
    """The fit that a trade's ``model`` names, with or without its currency."""
    fit = fits.get(model) or fits.get(f"{currency}-{model}")
    if fit and fit.currency != currency:
        raise InputError(f"the trade is in {currency}, and its model {fit.name} is not")
    return fit


def checked_fits(tables: Mapping[str, FitSettings], conventions: Conventions) -> dict[str, Fitting]:
    """The config's fitted curves, by name."""
    if len(tables) > MOST_CURVES:
        raise InputError(f"fitted_curves: there may be {MOST_CURVES}, not {len(tables)}")
    fits = {}
    for name, settings in tables.items():
        try:
            if not _NAME.fullmatch(name) or conventions.index_name(name):
                raise InputError("name it by its currency and a label that is no index's, like EUR-bunds")
            _check_method(settings)
            if bool(settings.bonds) == bool(settings.index):
                raise InputError("give either the bonds to fit, or the index whose quotes to fit")
            spelled = _on_index(name[:3], settings, conventions) if settings.index else _on_bonds(settings)
            fits[name] = Fitting(name, name[:3], spelled)
        except InputError as error:
            raise InputError(f"fitted_curves.{name}: {error}") from None
    return fits


def _check_method(settings: FitSettings) -> None:
    Tenor.parse(settings.shortest)
    for name, methods in _OWN_SETTINGS.items():
        if getattr(settings, name) is not None and settings.method not in methods:
            raise InputError(f"{name} is a setting of {' and '.join(methods)}, not of {settings.method}")
    count = 2 if settings.method == "svensson" else 1
    if settings.decays is not None and not len(settings.decays) == len(set(settings.decays)) == count:
        raise InputError(f"{settings.method} takes {'two different decays' if count == 2 else 'one decay'}")
    if (knots := settings.knots) is None:
        return
    if any(later - earlier < 1e-3 for earlier, later in pairwise(knots)):
        raise InputError("each of the knots must be at least 0.001 years after the one before")
    if settings.method == "lorimier" and (not knots or knots[0] < 1e-3):
        raise InputError("give knots from 0.001 years on; today is always one")
    if settings.method == "b_spline" and (len(knots) < 8 or knots[3] > 0 or knots[-1] <= 0):
        raise InputError("B-splines need at least 8 knots: the first four at or below 0, the last above")


def _on_index(currency: str, settings: FitSettings, conventions: Conventions) -> FitSettings:
    def spelled(text: str) -> str:
        if "*" in text:
            return text.upper()
        if (key := parse_key(text, conventions)) is None:
            raise InputError(f"{shown(text)} is not the key of a rates quote")
        return key.text

    if settings.anchored is False:
        raise InputError("anchored = false needs bonds: rates do not tell the level of a discount curve")
    index = conventions.index(str(settings.index))
    if index.currency != currency:
        raise InputError(f"{index.name} is not in {currency}")
    quotes = None if settings.quotes is None else tuple(map(spelled, settings.quotes))
    return replace(settings, index=index.name, quotes=quotes, exclude=tuple(map(spelled, settings.exclude)))


def _on_bonds(settings: FitSettings) -> FitSettings:
    if settings.quotes is not None:
        raise InputError("quotes is for a fit to an index; list the ids under bonds")
    bonds, exclude = (tuple(map(str.upper, each)) for each in (settings.bonds, settings.exclude))
    return replace(settings, bonds=bonds, exclude=exclude)
