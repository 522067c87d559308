"""Bonds as quotes and as trades, and curves fitted to bonds or swaps."""

from typing import Any

from core.bonds.keys import BondKey, parse_bond_key
from core.bonds.terms import BondTerms, Security, checked_bonds
from core.bonds.trades import Bond
from core.errors import InputError
from core.fitted.settings import FitSettings, Fitting, checked_fits, find_fit
from core.instruments.catalogue import AnyTrade, resolve_trade
from core.instruments.resolve import Resolver
from core.instruments.trades import Trade
from core.market.conventions import Conventions
from core.models.settings import names_a_model
from core.tables import named_tables
from streamer.families import Family, Held, Sections


def _bonds(table: Any, conventions: Conventions) -> dict[str, Security]:
    return checked_bonds(named_tables("bonds", table, BondTerms), conventions)


def _fits(table: Any, conventions: Conventions) -> dict[str, Fitting]:
    fits = checked_fits(named_tables("fitted_curves", table, FitSettings), conventions)
    for name in filter(names_a_model, fits):
        raise InputError(
            f"fitted_curves.{name}: a trade would take that for a rates model; choose another label"
        )
    return fits


def _resolve(trade: Bond, resolver: Resolver, sections: Sections) -> Held:
    from core.bonds.positions import resolve_bond

    return resolve_bond(
        trade, resolver.conventions, sections.get("bonds", {}), sections.get("fitted_curves", {})
    )


def _adopt(trade: AnyTrade, resolver: Resolver, sections: Sections) -> Held | None:
    if not isinstance(trade, Trade) or not trade.model:
        return None
    currency = resolver.conventions.index(trade.index).currency
    if (fit := find_fit(trade.model, currency, sections.get("fitted_curves", {}))) is None:
        return None
    from core.fitted.positions import on_fit

    return on_fit(resolve_trade(trade, resolver), fit, resolver.conventions)


def _parse_key(text: str, conventions: Conventions, sections: Sections) -> BondKey | None:
    return parse_bond_key(text, sections.get("bonds", {}))


FAMILY = Family(
    sections={"bonds": _bonds, "fitted_curves": _fits},
    trades=(Bond,),
    resolve=_resolve,
    adopt=_adopt,
    parse_key=_parse_key,
    planner="streamer.engine.families.bonds.planner:BondPlanner",
)
