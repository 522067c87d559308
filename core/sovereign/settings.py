"""What a user says of one sovereign."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.curves.settings import matches
from core.errors import InputError, shown
from core.fitted.settings import Fitting
from core.market.credit_keys import parse_credit_key

Convention = Literal["par", "market_value"]

MOST_SOVEREIGNS = 200

_NAME = re.compile(r"[A-Za-z][\w.-]{0,63}", re.ASCII)


class Sovereign(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``cds`` is its hazard curve, whose currency is the hard one. ``bonds`` are its Eurobonds, by pattern.

    ``local_curve`` and ``benchmark`` name fitted curves; the default benchmark is the CDS's discount curve.
    ``recovery_of`` is the convention under which trades that name it are valued.
    """

    cds: str
    bonds: Annotated[tuple[str, ...], Meta(max_length=1000)] = ()
    local_curve: str | None = None
    benchmark: str | None = None
    recovery_of: Convention = "par"

    @property
    def currency(self) -> str:
        return self.cds.split("/")[2]


def node_name(sovereign: str) -> str:
    return f"sovereign/{sovereign}"


def checked_sovereigns(tables: Mapping[str, Sovereign]) -> dict[str, Sovereign]:
    """With each curve and pattern in its one spelling. Raises ``InputError`` on a mistake."""
    if len(tables) > MOST_SOVEREIGNS:
        raise InputError(f"sovereigns: there may be {MOST_SOVEREIGNS}, not {len(tables)}")
    checked = {}
    for name, each in tables.items():
        if not _NAME.fullmatch(name):
            raise InputError(
                f"sovereigns: {shown(name)} is not a name of up to 64 letters, digits, '.' or '-'"
            )
        try:
            key = parse_credit_key(f"RECOVERY_RATE/RATE/{each.cds}")
        except InputError:
            key = None
        if key is None:
            raise InputError(f"sovereigns.{name}.cds: {shown(each.cds)} is not like POLAND/SNRFOR/EUR")
        checked[name] = replace(each, cds=key.entity.text, bonds=tuple(map(str.upper, each.bonds)))
    return checked


def check_references(settings: Sovereign, bonds: Collection[str], fits: Mapping[str, Fitting]) -> None:
    """Against the config's bonds and fitted curves."""
    for pattern in settings.bonds:
        if not any(matches(each, (pattern,)) for each in bonds):
            raise InputError(f"no bond matches {shown(pattern)}; give its terms under [bonds.<id>]")
    for setting, name in (("benchmark", settings.benchmark), ("local_curve", settings.local_curve)):
        if name is not None and name not in fits:
            raise InputError(f"{setting} is {shown(name)}, which is not under [fitted_curves]")
        if name and (fits[name].currency == settings.currency) != (setting == "benchmark"):
            side = "in" if setting == "benchmark" else "in another currency than"
            raise InputError(f"{setting} must be {side} {settings.currency}, that of the CDS")
