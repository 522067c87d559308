"""Sovereigns' spreads and CDS-bond bases, and Eurobonds that are valued on their CDS."""

from typing import Any

from msgspec.structs import replace

from core.bonds.trades import Bond
from core.errors import InputError
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions
from core.sovereign.settings import Sovereign, checked_sovereigns
from core.tables import named_tables
from streamer.families import Family, Held, Sections


def _sovereigns(table: Any, conventions: Conventions) -> dict[str, Sovereign]:
    return checked_sovereigns(named_tables("sovereigns", table, Sovereign))


def _adopt(trade: Any, resolver: Resolver, sections: Sections) -> Held | None:
    if not isinstance(trade, Bond) or not trade.model or trade.model not in sections["sovereigns"]:
        return None
    from core.bonds.positions import resolve_bond
    from core.sovereign.discounting import CdsImplied

    sovereign = sections["sovereigns"][trade.model]
    position = resolve_bond(replace(trade, model=None), resolver.conventions, sections.get("bonds", {}), {})
    if position.currency != sovereign.currency:
        raise InputError(
            f"it is in {position.currency}, and the CDS of {trade.model} are in {sovereign.currency}"
        )
    line = position.holding.line._replace(marked=None, model=trade.model, implied=CdsImplied(sovereign))
    return replace(position, holding=position.holding._replace(line=line))


FAMILY = Family(
    sections={"sovereigns": _sovereigns},
    adopt=_adopt,
    adopts=(Bond,),
    planner="streamer.engine.families.sovereign.planner:SovereignPlanner",
)
