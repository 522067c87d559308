"""Holds a tick that jumps alone, until a second tick or a neighbour confirms it. Others may be strays.

It looks only at the ticks and their order, so every instance, and every restart, holds the same ones.
"""

from core.market.key_parts import MarketKey
from streamer.engine.market.inputs import Market
from streamer.engine.market.jumps import FOLLOWED, Jumps
from streamer.engine.market.neighbours import Neighbours
from streamer.engine.market.quote_store import Held
from streamer.engine.market.strays import Strays
from streamer.settings import SpikeSettings

_CHANGED = ("applied", "withdrawn")


class SpikeGuard:
    """Give it a move's ticks, and then call ``settle``. It counts their outcomes."""

    def __init__(self, settings: SpikeSettings, market: Market, counts: dict[str, int]) -> None:
        self._jumps = Jumps(settings)
        self._calm_share = min(FOLLOWED, settings.mark_share)
        self._calm: dict[str, float] = {}  # the greatest such change, by key, where its level does not matter
        self._quotes = market.quotes
        self._counts = counts
        self._neighbours = Neighbours(market.quotes)
        self._strays = Strays(market, self._neighbours, self._jumps, settings.mark_share)
        self._suspects: list[MarketKey] = []
        self._movers: list[MarketKey] = []
        # These are the old values of this move's quotes that may start or end a stray.
        self._before: dict[str, float] = {}

    def take_calm(self, key: MarketKey, value: float, time: int) -> bool:
        """Take a tick that is too small to be doubted or to confirm another. False if it may not be one."""
        quotes, text = self._quotes, key.text
        if (old := quotes.values.get(text)) is None or text in quotes.held or text in quotes.watched:
            return False
        if (calm := self._calm.get(text)) is None:
            calm = self._calm_share * self._jumps.size(key, old)
            if key.measure != "fx_rate":
                self._calm[text] = calm
        if abs(value - old) > calm:
            return False
        self._counts[quotes.apply(key, value, time)] += 1
        return True

    def take(self, key: MarketKey, value: float | None, time: int | None) -> None:
        quotes, text = self._quotes, key.text
        old, held = quotes.values.get(text), quotes.held.get(text)
        if held and quotes.is_outdated(text, time):
            self._counts["outdated"] += 1
            return
        if held:
            self._let_go(text)
        change = 0.0 if old is None or value is None else abs(value - old) / self._jumps.size(key, old)
        if old is not None and value is not None and change > FOLLOWED:
            self._movers.append(key)
            if not (quotes.is_outdated(text, time) or self._is_credible(key, old, value, held)):
                quotes.held[text] = Held(value, time)
                quotes.reheld.add(text)
                self._suspects.append(key)
                return
        self._counts[outcome := quotes.apply(key, value, time)] += 1
        if old is not None and outcome in _CHANGED and (change > self._calm_share or text in quotes.watched):
            self._before.setdefault(text, old)

    def settle(self) -> None:
        """Let through what the move has confirmed, and then see which quotes stand apart."""
        if self._movers:
            self._confirm()
        if self._before:
            self._strays.review(self._before)
            self._before = {}

    def _confirm(self) -> None:
        quotes, beside = self._quotes, self._neighbours.of
        near = {each.text: each for key in self._movers if quotes.held for each in (key, *beside(key))}
        for key in [key for text, key in near.items() if text in quotes.held and self._is_confirmed(key)]:
            self._before.setdefault(key.text, quotes.values[key.text])
            quotes.apply(key, *self._let_go(key.text))
        for key in self._suspects:
            self._counts["held" if key.text in quotes.held else "applied"] += 1
        self._suspects, self._movers = [], []

    def _let_go(self, text: str) -> Held:
        self._quotes.reheld.add(text)
        return self._quotes.held.pop(text)

    def _is_credible(self, key: MarketKey, old: float, new: float, held: Held | None) -> bool:
        """It is no jump, or repeats the held tick, or undoes the last change, or falls back into line."""
        quotes = self._quotes
        if not self._jumps.is_jump(key, old, new) or (
            held and abs(new - held.value) <= abs(held.value - old) / 2
        ):
            return True
        if not self._jumps.is_jump(key, old - quotes.steps.get(key.text, 0.0), new):
            return True
        line = [quotes.values[each.text] for each in self._neighbours.on_line(key)]
        return all(self._jumps.is_jump(key, each, old) for each in line) and not all(
            self._jumps.is_jump(key, each, new) for each in line
        )

    def _is_confirmed(self, key: MarketKey) -> bool:
        """A neighbour has made a like move since this quote's last, or is held with one."""
        quotes, jump = self._quotes, self._move(key)
        followed = max(self._scaled(key, quotes.steps.get(key.text, 0.0)) / jump, 0.0)
        return any(
            self._move(each) / jump >= FOLLOWED
            if each.text in quotes.held
            else quotes.times[each.text] >= quotes.times[key.text]
            and self._move(each) / jump - followed >= FOLLOWED
            for each in self._neighbours.of(key)
        )

    def _move(self, key: MarketKey) -> float:
        """The one that is held, or else its last."""
        quotes, held = self._quotes, self._quotes.held.get(key.text)
        return self._scaled(
            key, held.value - quotes.values[key.text] if held else quotes.steps.get(key.text, 0.0)
        )

    def _scaled(self, key: MarketKey, change: float) -> float:
        return self._jumps.scaled(key, change, self._quotes.values[key.text])
