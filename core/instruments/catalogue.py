"""Every type of trade, and the way from each to its resolved form."""

from datetime import date
from typing import get_args

from core.instruments.cds import Cds, CdsPosition, resolve_cds
from core.instruments.legs import Position
from core.instruments.option_terms import OptionPosition, resolve_option
from core.instruments.options import OptionTrade
from core.instruments.resolve import Resolver
from core.instruments.trades import LinearTrade
from core.instruments.tranches import Banded, Tranche, TrancheSwaption, resolve_tranche

AnyTrade = LinearTrade | OptionTrade | Cds | Tranche | TrancheSwaption
AnyPosition = Position | OptionPosition | CdsPosition

TRADE_TYPES: dict[str, type[AnyTrade]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyTrade)}


def resolve_trade(trade: AnyTrade, resolver: Resolver, trade_date: date | None = None) -> AnyPosition:
    """``trade_date`` stands in for the trade's own. Raises ``InputError`` on terms that make no sense."""
    if isinstance(trade, Banded):
        return resolve_tranche(trade, resolver.credit, trade_date)
    if isinstance(trade, Cds):
        return resolve_cds(trade, resolver.credit, trade_date)
    if isinstance(trade, OptionTrade):
        return resolve_option(trade, resolver, trade_date)
    return resolver.resolve(trade, trade_date)
