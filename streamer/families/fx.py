"""Exchange rates, collateral in other currencies, and trades in two currencies."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from core.fx.settings import FxSettings
from core.fx.trades import CrossCurrencySwap, FxForward, FxSpot, FxSwap, FxTrade
from core.instruments.catalogue import AnyTrade
from core.instruments.resolve import Resolver
from core.instruments.trades import Trade
from core.market.conventions import Conventions
from core.market.key_parts import FamilyKey
from core.tables import convert, respelled
from streamer.families import Family, Held, Sections

if TYPE_CHECKING:
    from core.fx.resolve import FxResolver

_COLLATERAL_CURVE = re.compile(r"([A-Z]{3})-IN-([A-Z]{3})")


def _check(table: Any, conventions: Conventions) -> FxSettings:
    from core.fx.pairs import Pairs

    settings: FxSettings = convert(respelled(table, FxSettings), FxSettings, "fx")
    Pairs(conventions, settings)
    return settings


@lru_cache(maxsize=16)
def _resolver(conventions: Conventions, pairs: tuple[tuple[str, Any], ...]) -> "FxResolver":
    from core.fx.pairs import Pairs
    from core.fx.resolve import FxResolver

    return FxResolver(Pairs(conventions, FxSettings(pairs=dict(pairs))))


def _resolve(trade: FxTrade, resolver: Resolver, sections: Sections) -> Held:
    pairs = sections["fx"].pairs if "fx" in sections else {}
    return _resolver(resolver.conventions, tuple(pairs.items())).resolve(trade)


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
    planner="streamer.engine.fx.planner:FxPlanner",
)
