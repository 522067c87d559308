"""Samples every index's quotes on a grid of market time, for its filter and its regression."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import msgspec

from core.credit.plan import happened, pool_of
from core.market.credit_keys import parse_credit_key
from core.market.tranche_keys import HEAD, TrancheKey, parse_tranche_key
from core.tranches.kalman import Belief
from core.tranches.legs import Losses
from core.tranches.memory import Memory, Sums, prices
from core.tranches.zero_spreads import Observation, observations
from streamer.config import Config
from streamer.engine.market.inputs import MS_A_DAY, Market


class _Saved(msgspec.Struct):
    """An index's memory in a checkpoint."""

    belief: Belief | None
    time: int
    samples: int
    values: dict[str, float]
    sums: list[tuple[tuple[str, str], Sums]]


class TrancheHistory:
    """A ``Sampler``. ``sampled`` gathers the indices whose memory has changed; the planner clears it."""

    name = "tranches"
    node = ""

    def __init__(self, config: Config, market: Market) -> None:
        self.grid_ms = round(1000 * config.credit.sample_seconds)
        self.memories: dict[str, Memory] = {}
        self.sampled: set[str] = set()
        self._config = config
        self._market = market
        self._key = lru_cache(maxsize=4096)(lambda text: parse_tranche_key(text, config.credit))

    def observe(self, time: int, quotes: Mapping[str, float]) -> None:
        """An index none of whose quotes has been heard since its last sample has a gap."""
        for index, keys in self.by_index(quotes).items():
            memory = self.memories.get(index, Memory())
            own = [text for text in quotes if text.startswith("CDS/") and text.split("/")[2] == index]
            values = {text: quotes[text] for text in (*(key.text for key in keys), *own)}
            if heard := self.heard(index, values):
                observed = self.observed([key for key in keys if key.text in heard], quotes, time)
                self.memories[index] = memory.sampled(
                    self._config.dynamics_of(index), time, observed, values, own
                )
                self.sampled.add(index)

    def save(self) -> dict[str, _Saved]:
        return {
            index: _Saved(belief, time, samples, dict(values), list(sums.items()))
            for index, (belief, time, samples, values, sums) in self.memories.items()
        }

    def load(self, saved: Any) -> None:
        for index, each in msgspec.convert(saved, dict[str, _Saved]).items():
            self.memories[index] = Memory(each.belief, each.time, each.samples, each.values, dict(each.sums))

    def by_index(self, quotes: Iterable[str]) -> dict[str, list[TrancheKey]]:
        grouped: dict[str, list[TrancheKey]] = {}
        for text in quotes:
            if text.startswith(HEAD) and (key := self._key(text)) and key.currency:
                grouped.setdefault(key.index, []).append(key)
        return grouped

    def observed(self, keys: list[TrancheKey], quotes: Mapping[str, float], time: int) -> list[Observation]:
        """Of one index. Maturities count from the sample's day, or an earlier valuation date."""
        if not keys:
            return []
        settings, index, day = (
            self._config.credit,
            keys[0].index,
            min(time // MS_A_DAY, self._market.day_at(time)),
        )
        pool = pool_of(index, settings, happened(self._market.defaults, day), {})
        recovery = parse_credit_key(f"RECOVERY_RATE/RATE/{index}/SNRFOR/{keys[0].currency}")
        assert pool and recovery
        losses = Losses(pool, quotes.get(recovery.text, recovery.entity.usual_recovery))
        return observations(prices(((key, quotes[key.text]) for key in keys), settings, day), losses)

    def heard(self, index: str, keys: Iterable[str]) -> frozenset[str]:
        """Those that have ticked since its last sample. One with no time always counts."""
        times, since = self._market.quotes.times, self.memories.get(index, Memory()).time
        return frozenset(key for key in keys if not 0 < times.get(key, 0) <= since)

    def time(self, keys: Iterable[str]) -> int:
        """The point of the grid at which these quotes will next be sampled."""
        latest = max(map(self._market.quotes.times.__getitem__, keys)) or self._market.today * MS_A_DAY
        return latest + -latest % self.grid_ms
