"""Samples one index's quotes on a grid of market time."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from core.errors import InputError, some
from core.instruments.quoted import quoted_indices
from core.market.keys import QuoteKey, parse_key
from core.pca.exposure import by_tenor
from core.pca.memory import Memory, Stored
from core.pca.settings import PcaSettings
from streamer.config import Config
from streamer.engine.market.quote_store import QuoteStore
from streamer.messages.limits import MAX_RATES_KEYS


class CurveSampler:
    """A ``Sampler``. It reads quotes and not the solved curve, which a cycle may never have seen."""

    def __init__(self, index: str, settings: PcaSettings, config: Config, store: QuoteStore) -> None:
        self.name = self.node = f"{index}-pca"
        self.index = index
        self.settings = settings
        self.grid_ms = round(1000 * settings.sample_seconds)
        self.memory = Memory.empty(settings)
        self._config = config
        self._store = store
        self._heads = tuple(f"{head}/RATE/{index[:3]}/" for head in ("IR_SWAP", "MM"))
        self._key = lru_cache(maxsize=MAX_RATES_KEYS)(self._own_key)

    def observe(self, time: int, quotes: Mapping[str, float]) -> None:
        found = self.quoted(quotes)
        if not (found or self.memory.keys):  # its market has not begun
            return
        settings, store = self.settings, self._store
        keys = tuple(found[each].text for each in settings.tenors if each in found)
        values = tuple(quotes[key] for key in keys)
        oldest = time - max(self.grid_ms, 1000 * self._config.stale_after.rates)
        silent = [key for key in keys if 0 < store.times.get(key, 0) < oldest]
        if lacking := [each for each in settings.tenors if each not in found]:
            self.memory = self.memory.missed(f"{self.index} had no swap or deposit of {some(lacking)}")
        elif held := [key for key in keys if key in store.held]:
            self.memory = self.memory.missed(f"a tick of {some(held)} was held")
        elif not silent:
            spikes = self._config.spikes
            self.memory = self.memory.sampled(
                settings, time, keys, values, spikes.rate if spikes.hold else None
            )
        elif len(silent) < len(keys):  # if all are silent, its market is closed
            self.memory = self.memory.missed(f"{some(silent)} had stopped ticking")

    def quoted(self, quotes: Mapping[str, float]) -> dict[str, QuoteKey]:
        """Its index's swaps and deposits, by tenor."""
        return by_tenor(filter(None, (self._key(text) for text in quotes if text.startswith(self._heads))))

    def save(self) -> Stored:
        return self.memory.stored(self.settings)

    def load(self, saved: Any) -> None:
        self.memory = Memory.opened(saved, self.settings)

    def _own_key(self, text: str) -> QuoteKey | None:
        with suppress(InputError):
            key = parse_key(text, self._config.conventions)
            if key and quoted_indices(key, self._config.conventions)[0].name == self.index:
                return key
        return None
