"""What a user can choose about a curve's running PCA."""

from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.dates.tenor import Tenor
from core.errors import InputError
from core.market.conventions import Conventions
from core.tables import convert, respelled

FACTORS = ("level", "slope", "curvature")
MAX_TENORS = 40
MAX_ANALYSES = 20

# Feeds often give the first two years as futures or FRAs only.
_USUAL_TENORS = ("3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")


class PcaSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``half_life`` and ``min_moves`` count moves. ``max_gap`` counts steps of the grid."""

    tenors: Annotated[tuple[str, ...], Meta(min_length=3, max_length=MAX_TENORS)] = _USUAL_TENORS
    hedges: Annotated[tuple[str, ...], Meta(min_length=3, max_length=3)] = ("3Y", "10Y", "30Y")
    sample_seconds: Annotated[float, Meta(ge=1, le=604_800)] = 86_400.0
    half_life: Annotated[float, Meta(ge=5, le=1e6)] | None = None
    min_moves: Annotated[int, Meta(ge=4, le=1_000_000)] = 20
    max_gap: Annotated[int, Meta(ge=1, le=1_000_000)] = 7  # with a daily grid, it spans Easter


def checked_analyses(table: Any, conventions: Conventions) -> dict[str, PcaSettings]:
    """By index, with names and tenors in their one spelling. Raises ``InputError`` on a mistake."""
    if not isinstance(table, dict) or not all(isinstance(each, dict) for each in table.values()):
        raise InputError("pca: give a table for each index, like [pca.EUR-EURIBOR-6M]")
    if len(table) > MAX_ANALYSES:
        raise InputError(f"pca: there may be {MAX_ANALYSES} tables, not {len(table)}")
    analyses: dict[str, PcaSettings] = {}
    for name, each in table.items():
        given = convert(respelled(each, PcaSettings), PcaSettings, f"pca.{name}")
        try:
            if (index := conventions.index(name).name) in analyses:
                raise InputError(f"it repeats {index} in another spelling; keep one of them")
            analyses[index] = replace(given, tenors=_ordered(given.tenors), hedges=_ordered(given.hedges))
        except InputError as error:
            raise InputError(f"pca.{name}: {error}") from None
    return analyses


def years_of(tenor: Tenor) -> float:
    return tenor.length / 12 if tenor.unit == "M" else tenor.rough_days / 365


def _ordered(texts: tuple[str, ...]) -> tuple[str, ...]:
    tenors = sorted(map(Tenor.parse, texts), key=years_of)
    if len(set(tenors)) < len(tenors) or not tenors[0].length:
        raise InputError(f"{', '.join(texts)} must be different tenors, each above zero")
    return tuple(map(str, tenors))
