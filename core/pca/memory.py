"""Turns samples of a curve's quotes into moves, and leaves out those that are no move of the market."""

from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np

from core.arrays import Floats
from core.errors import InputError, shown, some
from core.pca.moments import Moments
from core.pca.settings import PcaSettings

MEMORY_VERSION = 1

_Count = Annotated[int, msgspec.Meta(ge=0)]
_Sum = Annotated[float, msgspec.Meta(ge=0)]


class Stored(msgspec.Struct):
    """A memory in a checkpoint. A change of layout or meaning needs a new ``version``."""

    version: int
    tenors: tuple[str, ...]
    sample_seconds: float
    time: int
    keys: tuple[str, ...]
    quotes: list[float]
    left_out: _Count
    fault: str | None
    moves: _Count
    weight: _Sum
    squares: _Sum
    mean: list[float]
    scatter: list[list[float]]


class Memory(NamedTuple):
    """``time``, ``keys`` and ``quotes`` are those of the last good sample. Times are epoch milliseconds.

    ``fault`` says what was wrong with the last sample, if anything.
    """

    moments: Moments
    time: int = 0
    keys: tuple[str, ...] = ()
    quotes: tuple[float, ...] = ()
    left_out: int = 0
    fault: str | None = None

    @classmethod
    def empty(cls, settings: PcaSettings) -> "Memory":
        return cls(Moments.empty(len(settings.tenors)))

    def sampled(
        self,
        settings: PcaSettings,
        time: int,
        keys: tuple[str, ...],
        quotes: tuple[float, ...],
        spike: float | None,
    ) -> "Memory":
        """``spike`` is how far one tenor may move apart from its neighbours."""
        if self.keys and time <= self.time:
            return self
        taken = self._replace(time=time, keys=keys, quotes=quotes, fault=None)
        if not self.keys or (keys, quotes) == (self.keys, self.quotes):  # the first, or a closed market
            return taken
        if keys != self.keys or time - self.time > settings.max_gap * round(1000 * settings.sample_seconds):
            return taken.missed(None)
        move = np.subtract(quotes, self.quotes)
        if spike and (lone := [keys[at] for at in _lone_jumps(move, spike)]):
            return self.missed(f"{some(lone)} jumped alone")
        return taken._replace(moments=self.moments.plus(move, settings.half_life))

    def missed(self, fault: str | None) -> "Memory":
        return self._replace(left_out=self.left_out + 1, fault=fault)

    def stored(self, settings: PcaSettings) -> Stored:
        moves, weight, squares, mean, scatter = self.moments
        sample = self.time, self.keys, list(self.quotes), self.left_out, self.fault
        sums = moves, weight, squares, mean.tolist(), scatter.tolist()
        return Stored(MEMORY_VERSION, settings.tenors, settings.sample_seconds, *sample, *sums)

    @classmethod
    def opened(cls, saved: Any, settings: PcaSettings) -> "Memory":
        """It begins afresh if the config has since added a tenor or changed the grid."""
        plain = msgspec.to_builtins(saved)
        if (version := plain.get("version") if isinstance(plain, dict) else None) != MEMORY_VERSION:
            raise InputError(
                f"a PCA's memory has version {shown(version)}, but this release reads {MEMORY_VERSION}"
            )
        found = msgspec.convert(plain, Stored)
        size = len(found.tenors)
        if {len(found.mean), len(found.scatter), *map(len, found.scatter)} != {size} or not (
            len(found.keys) == len(found.quotes) in (0, size)
        ):
            raise InputError(f"a PCA's memory has {size} tenors, but sums or quotes of another size")
        if found.sample_seconds != settings.sample_seconds or not set(settings.tenors) <= set(found.tenors):
            return cls.empty(settings)
        places = [found.tenors.index(each) for each in settings.tenors]
        sums = Moments(
            found.moves, found.weight, found.squares, np.array(found.mean), np.array(found.scatter)
        )
        known = places if found.keys else []
        keys, quotes = tuple(found.keys[at] for at in known), tuple(found.quotes[at] for at in known)
        return cls(sums.of(places), found.time, keys, quotes, found.left_out, found.fault)


def _lone_jumps(move: Floats, spike: float) -> list[int]:
    """One bad tick of 3% would outweigh years of true moves."""
    apart = np.concatenate([[True], np.abs(np.diff(move)) > spike, [True]])
    return np.flatnonzero(apart[:-1] & apart[1:]).tolist()
