"""Real exchange rates, and the trades on two price indices."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from core.fx.settings import FxSettings
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions
from core.real_exchange.settings import checked_pairs
from core.real_exchange.trades import (
    LinkedBondForward,
    LinkedFxOption,
    LinkedFxSwap,
    YearOnYearRelativeSwap,
    ZeroCouponRelativeSwap,
)
from streamer.families import Family, Held, Sections

if TYPE_CHECKING:
    from core.fx.pairs import Pairs


@lru_cache(maxsize=16)
def _pairs(conventions: Conventions, settings: tuple[tuple[str, Any], ...]) -> "Pairs":
    """Trades compile together only if they share their pair."""
    from core.fx.pairs import Pairs

    return Pairs(conventions, FxSettings(pairs=dict(settings)))


def _resolve(trade: Any, resolver: Resolver, sections: Sections) -> Held:
    from core.real_exchange.resolve import resolve_pair

    pairs = _pairs(resolver.conventions, tuple(sections.get("fx", FxSettings()).pairs.items()))
    return resolve_pair(trade, sections.get("inflation"), sections.get("real_exchange", {}), pairs)


FAMILY = Family(
    sections={"real_exchange": checked_pairs},
    trades=(LinkedBondForward, LinkedFxOption, LinkedFxSwap, ZeroCouponRelativeSwap, YearOnYearRelativeSwap),
    resolve=_resolve,
    planner="streamer.engine.inflation.real_exchange:RealExchangePlanner",
)
