"""Exchange rates, collateral in other currencies, and trades in two currencies."""

import re
from typing import Any

from core.fx.settings import FxSettings
from core.fx.trades import CrossCurrencySwap, FxForward, FxSpot, FxSwap, FxTrade
from core.instruments.catalogue import AnyTrade
from core.instruments.resolve import Resolver
from core.instruments.trades import Trade
from core.market.conventions import Conventions
from core.market.key_parts import FamilyKey
from core.tables import convert, respelled
from streamer.families import Family, Held, Sections

_COLLATERAL_CURVE = re.compile(r"([A-Z]{3})-IN-([A-Z]{3})")


def _check(table: Any, conventions: Conventions) -> FxSettings:
    from core.fx.pairs import shared_pairs

    settings: FxSettings = convert(respelled(table, FxSettings), FxSettings, "fx")
    shared_pairs(conventions, settings)
    return settings


def _resolve(trade: FxTrade, resolver: Resolver, sections: Sections) -> Held:
    from core.fx.pairs import shared_pairs
    from core.fx.resolve import resolver_of

    return resolver_of(shared_pairs(resolver.conventions, sections.get("fx"))).resolve(trade)


def _adopt(trade: AnyTrade, resolver: Resolver, sections: Sections) -> Held | None:
    if not isinstance(trade, Trade) or not trade.discount_curve:
        return None
    if (match := _COLLATERAL_CURVE.fullmatch(trade.discount_curve.upper())) is None:
        return None
    from core.fx.resolve import collateralised

    return collateralised(trade, match[1], match[2], resolver)


def _parse_key(text: str, conventions: Conventions, sections: Sections) -> FamilyKey | None:
    from core.fx.keys import parse_fx_key

    return parse_fx_key(text)


def _fixing(index: str, conventions: Conventions, sections: Sections) -> tuple[str, str] | None:
    from core.fx.pairs import parse_fixing

    return (index.upper(), "fx_rate") if parse_fixing(index) else None


FAMILY = Family(
    sections={"fx": _check},
    trades=(FxSpot, FxForward, FxSwap, CrossCurrencySwap),
    resolve=_resolve,
    adopt=_adopt,
    parse_key=_parse_key,
    fixing=_fixing,
    planner="streamer.engine.families.fx.planner:FxPlanner",
)
