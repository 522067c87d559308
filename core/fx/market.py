"""Several currencies' curves and the FX quotes between them, and the way from a gradient to every quote."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.errors import InputError
from core.fx.atoms import FxLayout
from core.fx.hedges import HedgeKit, hedge_currency
from core.fx.keys import FxKey
from core.fx.links import Links
from core.fx.solver import PairFit
from core.fx.spots import Spots
from core.fx.trades import FxTrade
from core.instruments.context import FlowContext
from core.portfolio.values import Markets

MARKET_NODE = "fx-market"


class Risk(NamedTuple):
    """``ladder`` and ``hedges`` are by FX key; the hedges are notionals, positive to buy or to receive.

    ``gradient`` and ``hedged`` are by the layout, with all that passes through the pairs' curves carried on
    to the rate curves. ``hedged`` is what is left once the FX hedges are booked.
    """

    ladder: dict[str, float]
    hedges: dict[str, float]
    gradient: Floats
    hedged: Floats


class FxMarket:
    """``fits`` holds the pairs' curves that are built. Nothing is computed until a trade asks for it."""

    def __init__(
        self,
        links: Links,
        rates: Mapping[str, CurveSet],
        spots: Mapping[str, float],
        fits: Sequence[PairFit],
        context: FlowContext,
        previous: "FxMarket | None" = None,
    ) -> None:
        """What ``previous`` has compiled is used again where it fits. It must know the same fixings."""
        self.links = links
        self.rates = rates
        self.fits = {each.curve.shape.name: each for each in fits}
        self.spots = Spots({key: spots[key.text] for key in links.spots})
        self.curves: dict[str, Curve] = {
            **{name: own[name] for own in rates.values() for name in own.layout.shapes},
            **{name: each.curve for name, each in self.fits.items()},
        }
        self.layout = FxLayout((each.shape for each in self.curves.values()), links)
        self._context = context
        self._kit: HedgeKit | None = None
        if previous and previous.layout.matches(self.layout):
            self.layout = previous.layout
            if [each.group.plan for each in previous.fits.values()] == [each.group.plan for each in fits]:
                self._kit = previous._kit

    @cached_property
    def z(self) -> Floats:
        return self.layout.vector((each.coefficients for each in self.curves.values()), self.spots.values)

    @cached_property
    def keys(self) -> list[FxKey]:
        """The FX quotes that are used."""
        return [
            *self.links.spots,
            *(each.key for fit in self.fits.values() for each in fit.group.plan.quotes),
        ]

    def behind(self, names: Iterable[str]) -> set[str]:
        """These curves and spot quotes, and all that their calibration reads."""
        found = set(names)
        for name in found & self.fits.keys():
            found.update(self.fits[name].upstream, [self.fits[name].group.spot.text])
        return found.union(*(own.behind(found) for own in self.rates.values()))

    def part(self, gradient: Floats, currency: str) -> Floats:
        """Of a gradient by the layout, that by one currency's own coefficients."""
        slices = [self.layout.slices[name] for name in self.rates[currency].layout.shapes]
        return gradient[slices[0].start : slices[-1].stop] if slices else gradient[:0]

    def risk(self, gradient: Floats, currency: str) -> Risk:
        """Of a value in ``currency``. The hedges solve ``ladder + notionals @ their ladders = 0``."""
        ladder, carried = (each[0] for each in self._pull_back(gradient[None]))
        kit, (columns, ladders, gradients) = self._hedge_kit, self._hedge_risks
        units = -np.linalg.solve(ladders.T, ladder[columns])
        hedges = {
            key.text: unit * (self.spots.rate(currency, hedge_currency(key)) or 0.0)
            for (key, *_), unit in zip(kit.quotes, units.tolist(), strict=True)
        }
        by_key = dict(zip((key.text for key in self.keys), ladder.tolist(), strict=True))
        return Risk(by_key, hedges, carried, carried + units @ gradients)

    def hedge_trade(self, key: str, notional: float) -> FxTrade | None:
        """The trade behind a used quote, struck at the market. Its id and book are the key."""
        kit = self._hedge_kit
        return kit.trade(key, notional, self.z, self.spots, self._quotes) if key in kit.keys else None

    @cached_property
    def _quotes(self) -> dict[str, float]:
        fits = self.fits.values()
        return {key: q for each in fits for key, q in zip(each.group.keys, each.quotes.tolist(), strict=True)}

    @property
    def _hedge_kit(self) -> HedgeKit:
        if self._kit is None:
            quotes = [each for fit in self.fits.values() for each in fit.group.plan.quotes]
            self._kit = HedgeKit(quotes, self.layout, self._context)
        return self._kit

    @cached_property
    def _hedge_risks(self) -> tuple[list[int], Floats, Floats]:
        """The places of the quotes that have hedges; the hedges' ladders on those; and their gradients."""
        kit, places = self._hedge_kit, {key.text: place for place, key in enumerate(self.keys)}
        columns = [places[key] for key in kit.keys]
        ladders, gradients = self._pull_back(kit.gradients(self.z, self.spots, self._quotes))
        return columns, ladders[:, columns], gradients

    def _pull_back(self, gradient: Floats) -> tuple[Floats, Floats]:
        """The ladders on ``keys``, and the gradients with the pairs' curves solved anew; row by row."""
        gradient, layout, ladders = gradient.copy(), self.layout, []
        for name, fit in self.fits.items():
            own, theirs = gradient[:, layout.slices[name]], fit.group.layout
            ladders.append(own @ fit.by_quotes)
            passed = own @ fit.by_upstream
            if fit.group.spot.text in layout.spots:
                gradient[:, layout.spots[fit.group.spot.text]] += passed[:, -1]
            for read in fit.upstream:
                # A curve kept from before a failure may have been solved on another shape of this one.
                if layout.shapes.get(read) == theirs.shapes[read]:
                    there, first = theirs.slices[read], own.shape[1]
                    gradient[:, layout.slices[read]] += passed[:, there.start - first : there.stop - first]
        by_logs = gradient[:, list(layout.spots.values())]
        by_spots = by_logs * BASIS_POINT / np.array([self.spots.values[key] for key in layout.spots])
        return np.hstack([by_spots, *ladders]), gradient


def fx_market(markets: Markets) -> FxMarket:
    market: FxMarket | None = markets.objects.result(MARKET_NODE)
    if market is None:
        raise InputError("FX quotes are passed over; add [fx] to the config")
    return market
