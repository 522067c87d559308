"""Finds the quotes that are priced, but have moved far from their neighbours, which have not followed."""

from collections.abc import Mapping

from core.market.key_parts import MarketKey
from streamer.engine.market.inputs import Market
from streamer.engine.market.jumps import FOLLOWED, Jumps
from streamer.engine.market.neighbours import Neighbours
from streamer.messages.checkpoint import Stray

_STILL_FAR = 0.5  # the share of a far move that must be left for the doubt to last


class Strays:
    """Keeps ``QuoteStore.strays``. A move is far if it is over ``share`` of a jump."""

    def __init__(self, market: Market, neighbours: Neighbours, jumps: Jumps, share: float) -> None:
        self._market = market
        self._quotes = market.quotes
        self._neighbours = neighbours
        self._jumps = jumps
        self._share = share

    def review(self, before: Mapping[str, float]) -> None:
        """Look at a move that has been applied. ``before`` holds the old values of what it changed."""
        quotes, today = self._quotes, self._market.open_day
        strays, returned = {}, set()
        for text, stray in quotes.strays.items():
            if not self._is_apart(quotes.keys[text], stray):
                returned.add(text)
            # A new value on a later day is the market's word that the quote belongs where it is.
            elif stray.day >= today or text not in before:
                strays[text] = stray
        for text in before.keys() - strays.keys() - returned:
            key = quotes.keys[text]
            if (found := self._departure(key, before)) and self._is_apart(key, found):
                strays[text] = found
        if strays != quotes.strays:
            quotes.set_strays(strays)

    def _departure(self, key: MarketKey, before: Mapping[str, float]) -> Stray | None:
        """Where a quote and its neighbours stood, if it has just moved far and not back into line."""
        quotes, scaled, old = self._quotes, self._jumps.scaled, before[key.text]
        if (new := quotes.values.get(key.text)) is None or not self._jumps.is_jump(
            key, old, new, self._share
        ):
            return None
        if line := [quotes.values[each.text] for each in self._neighbours.alike(key)]:
            level = sum(line) / len(line)
            if abs(new - level) <= abs(old - level) / 2:
                return None
        sign = 1.0 if scaled(key, new - old, old) > 0 else -1.0
        own = scaled(key, old - quotes.open.get(key.text, old), old)
        bases = {}
        for each in self._neighbours.of_issuer(key):
            # A neighbour that went first, in this move or since the open, has that much to its credit.
            value = quotes.values[each.text]
            step = scaled(each, value - before.get(each.text, value), value)
            lead = scaled(each, value - quotes.open.get(each.text, value), value) - own
            if unit := scaled(each, 1.0, value):
                bases[each.text] = value - sign * max(sign * step, sign * lead, 0.0) / unit
        return Stray(old, bases, self._market.open_day)

    def _is_apart(self, key: MarketKey, stray: Stray) -> bool:
        """Whether its move since it strayed lies well outside those of all its neighbours."""
        quotes, scaled = self._quotes, self._jumps.scaled
        moves = [
            scaled(quotes.keys[text], quotes.values[text] - base, base)
            for text, base in stray.bases.items()
            if text in quotes.values
        ]
        unit = scaled(key, 1.0, stray.origin)
        if not (moves and unit and key.text in quotes.values):
            return False
        value = quotes.values[key.text]
        own = unit * (value - stray.origin)
        apart = own - min(max(own, min(moves)), max(moves))
        in_line = value - apart / unit
        far = self._jumps.is_jump(key, in_line, value, _STILL_FAR * self._share)
        return far and abs(apart) > (1 - FOLLOWED) * abs(own)
