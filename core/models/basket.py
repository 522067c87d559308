"""Chooses the options that a model is fitted to, and reads their prices from the surfaces."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.curves.settings import matches
from core.errors import InputError
from core.market.vol_keys import VolKey
from core.models.discounts import Discounts
from core.models.kind import ModelSettings
from core.models.option_flows import FlowLayout
from core.models.targets import Basket, Targets
from core.volatility.caplet_surface import CapletSurface
from core.volatility.runs import Forwards, Runs
from core.volatility.surface import Surface
from core.volatility.swaption_surface import SwaptionSurface

MAX_BASKET = 1000  # options; a desk's own has some tens

_EXPIRIES, _TERMS = (1, 2, 5, 10, 15), (1, 2, 5, 10, 20)  # in years, of the default swaptions
_LEAST_TIME_VALUE = 1e-9  # of notional; the price of an option with less says nothing of its vol


class BasketReader:
    """Lays the chosen options out once for each surface's date and quotes."""

    def __init__(self, settings: ModelSettings) -> None:
        self._settings = settings
        self._choices: dict[str, _Choice] = {}

    def read(self, surfaces: Sequence[Surface]) -> Basket:
        """Raises ``InputError`` if they offer no options, or too many."""
        chosen = []
        for surface in surfaces:
            name = surface.plan.name
            if name not in self._choices or self._choices[name].rates is not surface.rates:
                self._choices[name] = _Choice(surface, _rows(surface, self._settings.quotes), self._settings)
            if (choice := self._choices[name].priced(surface)).layout:
                chosen.append((surface, choice, choice.layout.days))
        if not chosen:
            raise InputError("there are no options to fit it to")
        if (count := sum(len(choice.rows) for _, choice, _ in chosen)) > MAX_BASKET:
            raise InputError(f"its quotes match {count:,} options, more than the limit of {MAX_BASKET:,}")
        curve = chosen[0][0].curves[chosen[0][0].plan.discount]
        discounts = Discounts.of(curve, np.concatenate([curve.shape.knots, *(days for *_, days in chosen)]))
        return Basket(tuple(choice.targets(surface, discounts) for surface, choice, _ in chosen), discounts)


class _Choice:
    """``rows`` are places among the surface's quotes. By default a cap is that quote's term at the money."""

    def __init__(self, surface: Surface, rows: Ints, settings: ModelSettings) -> None:
        self.rates, self.rows, self._settings = surface.rates, rows, settings
        keys, rates = [surface.plan.quotes[row] for row in rows.tolist()], surface.rates
        self._at_the_money = settings.quotes is None and isinstance(surface, CapletSurface)
        self._keys = tuple(_money_key(key) if self._at_the_money else key.text for key in keys)
        if isinstance(surface, CapletSurface):
            self._runs = Runs(0 * rows, surface.grid.whole.count[rows])
        else:
            assert isinstance(surface, SwaptionSurface)
            self._runs = Runs(surface.grid.swap[rows], np.ones(len(rows), np.int64))
        self.layout: FlowLayout | None = None
        if len(rows):
            self.layout = FlowLayout(
                rates.rows.table, rates.underlyings, self._runs.item, rates.sample, rates.today
            )

    def priced(self, surface: Surface) -> "_Choice":
        """Without the options that have no time value today."""
        if not len(self.rows) or (kept := self._market(surface)[2] > _LEAST_TIME_VALUE).all():
            return self
        return _Choice(surface, self.rows[kept], self._settings)

    def targets(self, surface: Surface, discounts: Discounts) -> Targets:
        assert self.layout
        (money, strikes, values), runs = self._market(surface), self._runs
        signs = np.where(strikes < money, -1.0, 1.0)
        flows = self.layout.flows(surface.atom_values, strikes[runs.run], signs[runs.run], discounts)
        forwards = Forwards(surface.forward, surface.annuity, self.rates.root_years)
        return Targets(surface.plan.name, self._keys, runs, forwards, strikes, signs, values, flows)

    def _market(self, surface: Surface) -> tuple[Floats, Floats, Floats]:
        """Each option's at-the-money strike, its own, and its time value."""
        rows = self.rows
        if isinstance(surface, SwaptionSurface):
            forward, annuity, _, strike, greeks, valid = surface.quoted
            return forward[rows], strike[rows], (annuity * greeks.value * valid)[rows]
        assert isinstance(surface, CapletSurface)
        strip = surface.strip
        money = strip.money[surface.grid.bucket[rows]]
        if self._at_the_money:
            return money, money, strip.time_values(self._runs, money)
        return money, strip.strikes[rows], strip.prices[rows]


def _rows(surface: Surface, patterns: tuple[str, ...] | None) -> Ints:
    keys = surface.plan.quotes
    if patterns is not None:
        return np.flatnonzero([matches(key.text, patterns) for key in keys])
    if isinstance(surface, CapletSurface):
        return np.flatnonzero(np.diff(surface.grid.bucket, prepend=-1))
    rows = np.flatnonzero([key.strike == 0 for key in keys])
    if len(rows) <= len(_EXPIRIES) * len(_TERMS):
        return rows
    places = np.log([(keys[row].expiry.rough_days / 365, keys[row].tenor.rough_days / 365) for row in rows])
    wanted = np.log([(expiry, term) for expiry in _EXPIRIES for term in _TERMS])
    return np.unique(rows[np.square(places - wanted[:, None]).sum(axis=2).argmin(axis=1)])


def _money_key(key: VolKey) -> str:
    tag = [key.tag] if key.tag else []
    return "/".join(["CAPFLOOR/RATE_NVOL", key.currency, *tag, str(key.expiry), str(key.tenor), "1/1/0"])
