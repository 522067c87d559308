"""Real exchange rates, and the trades on two price indices."""

from typing import Any

from core.instruments.resolve import Resolver
from core.real_exchange.settings import checked_pairs
from core.real_exchange.trades import (
    LinkedBondForward,
    LinkedFxOption,
    LinkedFxSwap,
    YearOnYearRelativeSwap,
    ZeroCouponRelativeSwap,
)
from streamer.families import Family, Held, Sections


def _resolve(trade: Any, resolver: Resolver, sections: Sections) -> Held:
    from core.fx.pairs import shared_pairs
    from core.real_exchange.resolve import resolve_pair

    pairs = shared_pairs(resolver.conventions, sections.get("fx"))
    return resolve_pair(trade, sections.get("inflation"), sections.get("real_exchange", {}), pairs)


FAMILY = Family(
    sections={"real_exchange": checked_pairs},
    trades=(LinkedBondForward, LinkedFxOption, LinkedFxSwap, ZeroCouponRelativeSwap, YearOnYearRelativeSwap),
    resolve=_resolve,
    planner="streamer.engine.families.inflation.real_exchange:RealExchangePlanner",
)
