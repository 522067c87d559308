"""The market as it stood at an offset of the quotes topic. Version 1."""

import datetime
from typing import Any

from msgspec import Struct

from streamer.messages.outputs import Counter


class SavedQuote(Struct, array_like=True, gc=False):
    """``value`` is null once it is withdrawn. ``guessed`` says that ``time`` is a stand-in."""

    key: str
    value: float | None
    time: int
    open: float | None
    step: float
    guessed: bool


class SavedSampler(Struct):
    """``due`` is the point of its grid that it will observe next."""

    due: int | None
    memory: Any


class Checkpoint(Struct):
    """``offsets`` is the next unread one, by partition, and ``date`` the day of the open.

    ``held`` has each held tick's value and time. ``last_good`` has, for each object that is failing, the
    quotes that gave its last good result. ``starts`` has the fitted models' warm starts.
    """

    offsets: dict[int, Counter]
    date: datetime.date
    quotes: list[SavedQuote]
    held: dict[str, tuple[float, int | None]]
    last_good: list[dict[str, float | None]]
    samplers: dict[str, SavedSampler]
    starts: dict[str, Any]
