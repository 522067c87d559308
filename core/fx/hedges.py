"""The trades that hedge FX quotes, as they would be booked: spot trades, FX swaps and basis swaps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats
from core.dates.days import to_date
from core.errors import InputError
from core.fx.atoms import FxLayout, FxTable, fx_atom_map
from core.fx.flows import compile_fx_flows
from core.fx.keys import FxKey
from core.fx.links import Deflator
from core.fx.position import FxPosition, Payment
from core.fx.quoted import Quoted, unconverted, widened
from core.fx.spots import Spots
from core.fx.trades import FxSpot, FxSwap, FxTrade
from core.instruments.context import FlowContext


def hedge_currency(key: FxKey) -> str:
    """That of its hedge's notional and value."""
    return key.second if key.kind == "basis" else key.first


class HedgeKit:
    """A unit of each quote's trade. There is none for a forward from today, whose first leg has settled.

    A row is a basis swap, or one exchange of an FX trade. At the FX rate ``X`` and the spread ``q`` it is
    worth ``(rest + X * converted + q * annuity) @ atoms``.
    """

    def __init__(self, quotes: Sequence[Quoted], layout: FxLayout, context: FlowContext) -> None:
        links = layout.links
        days = {key: links.pairs.of(key.first, key.second).spot_day(links.today) for key in links.spots}
        offered = [*(Quoted(key, day, day) for key, day in days.items()), *quotes]
        self.quotes = [each for each in offered if each.start > links.today and _is_priced(each.key, layout)]
        self.keys = [each.key.text for each in self.quotes]
        whole, rest, owners = [], [], []
        for place, (key, start, end, _, swap) in enumerate(self.quotes):
            if swap:
                whole.append(swap)
                rest += unconverted([swap])
                owners.append(place)
                continue
            collateral = links.pairs.of(key.first, key.second).collateral
            for day, sign in [(end, 1.0), (start, -1.0)][: 1 if key.kind == "spot" else 2]:
                both = Payment(key.first, day, sign), Payment(key.second, day, -sign)
                whole.append(
                    FxPosition(id="", book="", currency=key.first, collateral=collateral, payments=both)
                )
                rest.append(replace(whole[-1], payments=both[:1]))
                owners.append(place)
        table = FxTable()
        flows = [compile_fx_flows(each, table, context) for each in (whole, rest)]
        self._rest, self._annuity = widened(flows[1].value, table), widened(flows[0].annuity, table)
        self._converted = widened(flows[0].value, table) - self._rest
        self._owners = np.array(owners, np.int64)
        self._sums = np.eye(len(self.quotes))[:, self._owners]
        self._atoms = fx_atom_map(table, layout)

    def gradients(self, z: Floats, spots: Spots, quotes: Mapping[str, float]) -> Floats:
        """Of each trade, struck at the market and valued in its own currency; (trades, z)."""
        state = self._atoms.state(z)
        rates, spreads = self._strikes(state.values, spots, quotes)
        amounts = self._rest + rates[:, None] * self._converted + spreads[:, None] * self._annuity
        return self._atoms.gradient(self._sums @ amounts, state)

    def trade(
        self, text: str, notional: float, z: Floats, spots: Spots, quotes: Mapping[str, float]
    ) -> FxTrade:
        """Positive to buy the first currency, on the far date; or to receive the spread."""
        place, size = self.keys.index(text), abs(notional)
        key, start, end, swap, _ = self.quotes[place]
        rates = self._strikes(self._atoms.state(z).values, spots, quotes)[0][self._owners == place].tolist()
        if swap:
            sized: dict[str, Any] = {
                "notional": size,
                "other_notional": size * rates[0],
                "spread": quotes[text],
            }
            return replace(swap, **sized, side="receive" if notional > 0 else "pay")
        terms: dict[str, Any] = {
            "id": text,
            "book": text,
            "pair": f"{key.first}/{key.second}",
            "notional": size,
        }
        terms |= {"side": "buy" if notional > 0 else "sell", "end": str(to_date(end)), "fx_rate": rates[0]}
        if key.kind == "spot":
            return FxSpot(**terms)
        return FxSwap(**terms, start=str(to_date(start)), near_fx_rate=rates[1])

    def _strikes(self, atoms: Floats, spots: Spots, quotes: Mapping[str, float]) -> tuple[Floats, Floats]:
        """By row: an exchange is at its forward, and a swap at spot and its quoted spread."""
        rates, spreads = np.zeros((2, len(self.quotes)))
        for place, (key, _, _, swap, _) in enumerate(self.quotes):
            if swap:
                rates[place], spreads[place] = spots.rate(key.second, key.first), quotes[key.text]
        rates, spreads = rates[self._owners], spreads[self._owners]
        exchanges = rates == 0
        rates[exchanges] = -(self._rest @ atoms)[exchanges] / (self._converted @ atoms)[exchanges]
        return rates, spreads


def _is_priced(key: FxKey, layout: FxLayout) -> bool:
    collateral = layout.links.pairs.of(key.first, key.second).collateral
    try:
        return not layout.lacks(layout.links.recipe(Deflator(key.first, key.second, collateral)).reads)
    except InputError:
        return False
