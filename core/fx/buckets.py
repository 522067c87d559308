"""A book's risk beyond its own currency's curves, sorted into buckets that are hedged alike."""

from collections.abc import Iterator, Set

from core.fx.hedges import hedge_currency
from core.fx.keys import FxKey
from core.fx.market import FxMarket, Risk
from core.portfolio.values import QuoteRisk

_SWAPPED, _BOUGHT = ("receive", "pay"), ("buy", "sell")


def fx_risks(market: FxMarket, risk: Risk, reads: Set[str]) -> Iterator[QuoteRisk]:
    """One for each line of FX quotes behind the curves and spot rates in ``reads``."""
    keys = [key for key in market.links.spots if key.text in reads]
    keys += [each.key for name, fit in market.fits.items() if name in reads for each in fit.group.plan.quotes]
    lines: dict[str, list[FxKey]] = {}
    for key in keys:
        lines.setdefault(key.line, []).append(key)
    for line, own in lines.items():
        ladder = {key.text: risk.ladder[key.text] for key in own}
        hedges = {key: risk.hedges[key] for key in ladder if key in risk.hedges}
        sides, currency = _SWAPPED if own[0].kind == "basis" else _BOUGHT, hedge_currency(own[0])
        yield QuoteRisk(line, "fx", sum(ladder.values()), ladder, hedges, sides=sides, currency=currency)


def foreign_risks(market: FxMarket, risk: Risk, reads: Set[str], valued_in: str) -> Iterator[QuoteRisk]:
    """To the rate quotes of the other currencies. Their hedges are in those, converted at spot."""
    for currency, curves in market.rates.items():
        if currency == valued_in or reads.isdisjoint(curves):
            continue
        rate = market.spots.rate(valued_in, currency) or 0.0
        ladder = curves.ladders(market.part(risk.gradient, currency)[None])[0].tolist()
        hedges = curves.hedges(rate * market.part(risk.hedged, currency)[None])[0].tolist()
        quotes = [
            (each.key, owner)
            for fit in curves.calibrations
            for each, owner in zip(fit.group.instruments, fit.group.owners, strict=True)
        ]
        for name, sides in (("rates", _SWAPPED), ("futures", _BOUGHT)):
            chosen = {
                key.text: place
                for place, (key, owner) in enumerate(quotes)
                if owner in reads and (key.kind == "future") == (name == "futures")
            }
            if own := {key: ladder[place] for key, place in chosen.items()}:
                sized = {key: hedges[place] for key, place in chosen.items()}
                total = sum(own.values())
                yield QuoteRisk(
                    f"{currency} {name}", "rates", total, own, sized, sides=sides, currency=currency
                )
