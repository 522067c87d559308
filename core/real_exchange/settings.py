"""The config's ``real_exchange`` section: pairs of price indices, with what joins their two models."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.errors import InputError, shown
from core.inflation.settings import Correlation, Tenors, ThreeFactorSettings, months_of
from core.market.conventions import Conventions
from core.tables import convert, renamed, respelled

Three = tuple[Correlation, Correlation, Correlation]

_NONE = (0.0, 0.0, 0.0)


class RealExchange(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Correlations go by an economy's nominal rate, real rate and index. With no ``fx_vol`` it has no model.

    The FX rate is in domestic money for a unit of foreign. Rows of ``cross_correlations`` are domestic.
    """

    fx_vol: Annotated[float, Meta(ge=1e-6, le=2)] | None = None
    domestic_correlations: Three = _NONE
    foreign_correlations: Three = _NONE
    cross_correlations: tuple[Three, Three, Three] = (_NONE, _NONE, _NONE)
    tenors: Tenors = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y")

    def reversed(self) -> "RealExchange":
        """As the foreign economy sees it. Its FX rate is the inverse."""
        return replace(
            self,
            domestic_correlations=tuple(-each for each in self.foreign_correlations),
            foreign_correlations=tuple(-each for each in self.domestic_correlations),
            cross_correlations=tuple(zip(*self.cross_correlations, strict=True)),
        )


class Joined(NamedTuple):
    """All that makes the model of two economies."""

    home: ThreeFactorSettings
    abroad: ThreeFactorSettings
    link: RealExchange


RealPairs = Mapping[tuple[str, str], RealExchange]


def checked_pairs(section: Any, conventions: Conventions) -> RealPairs:
    """By domestic and foreign index. The planner holds them against the ``inflation`` section."""
    pairs: dict[tuple[str, str], RealExchange] = {}
    for name, table in convert(renamed(section, str.upper), dict[str, Any], "real_exchange").items():
        home, dash, abroad = name.partition("-")
        if not (home and dash and abroad):
            raise InputError(
                f"real_exchange: {shown(name)} is not a domestic and a foreign index, like EUHICPXT-USCPI"
            )
        pair = pairs[home, abroad] = convert(
            respelled(table, RealExchange), RealExchange, f"real_exchange.{name}"
        )
        for text in pair.tenors:
            months_of(f"real_exchange.{name}.tenors", text)
        if pair.fx_vol and pairs.get((abroad, home), RealExchange()).fx_vol:
            raise InputError(
                f"real_exchange.{name}: {abroad}-{home} has a model too; give fx_vol in only one"
            )
    return pairs
