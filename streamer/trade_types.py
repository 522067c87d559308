"""Every type of trade that the service takes, and the way from each to its resolved form."""

from typing import Any

import msgspec

from core.instruments import catalogue
from core.instruments.resolve import Resolver
from core.instruments.trades import Booking, Trade
from core.models.trades import ModelledPosition, on_model
from streamer.families import Held, Sections, families, switched_on

_RESOLVERS = {kind: family.resolve for family in families() for kind in family.trades}

TRADE_TYPES: dict[str, type[Booking]] = {
    **catalogue.TRADE_TYPES,
    **{str(kind.__struct_config__.tag): kind for kind in _RESOLVERS},
}


def resolved(trade: Any, resolver: Resolver, sections: Sections) -> Held:
    """Raises ``InputError`` on terms that make no sense."""
    position = _resolved(trade, resolver, sections)
    if isinstance(position, ModelledPosition):
        return msgspec.structs.replace(position, version=hash(msgspec.json.encode(trade)))
    return position


def _resolved(trade: Any, resolver: Resolver, sections: Sections) -> Held:
    own = _RESOLVERS.get(type(trade))
    for family in switched_on(sections) if sections else ():
        offered = own is None or isinstance(trade, family.adopts)
        if offered and family.adopt and (adopted := family.adopt(trade, resolver, sections)):
            return adopted
    if own:
        return own(trade, resolver, sections)
    position = catalogue.resolve_trade(trade, resolver)
    return on_model(position, trade.model) if isinstance(trade, Trade) and trade.model else position
