"""Bermudan swaptions and options on the spread. Only a model can value them, so each has one by default."""

from core.instruments.bermudans import Bermudan, SpreadOption
from core.instruments.option_terms import OptionPosition
from core.instruments.resolve import Resolver
from core.models.kind import Product
from core.models.trades import ModelledPosition, model_name
from streamer.families import Family, Held, Sections


def _resolve(trade: Bermudan | SpreadOption, resolver: Resolver, sections: Sections) -> Held:
    from core.instruments.bermudan_terms import resolve_bermudan, resolve_spread_option

    if isinstance(trade, Bermudan):
        found = resolve_bermudan(trade, resolver)
        return (
            _modelled(found, trade.model or "hull-white", "bermudans") if isinstance(found, tuple) else found
        )
    option = resolve_spread_option(trade, resolver)
    if isinstance(option, OptionPosition):
        return _modelled((option,), trade.model or "spread-tree", "spread options")
    return option


def _modelled(options: tuple[OptionPosition, ...], model: str, product: Product) -> ModelledPosition:
    first = options[0]
    return ModelledPosition(
        id=first.id,
        book=first.book,
        currency=first.currency,
        model=model_name(first.currency, model),
        product=product,
        options=options,
    )


FAMILY = Family(trades=(Bermudan, SpreadOption), resolve=_resolve)
