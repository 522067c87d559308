"""The market as it stood at an offset of the quotes topic, and the books' P&L. Version 1."""

import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from core.credit.plan import Default
from streamer.messages.outputs import Counter, Explained

Cause = Literal["opening", "carry", "trades", "rates", "credit", "unexplained"]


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


class Stray(Struct, frozen=True):
    """A quote that moved far from ``origin`` on ``day``, in days since 1970, and that none has followed.

    ``bases`` holds the value from which each neighbour's move is measured.
    """

    origin: float
    bases: dict[str, float]
    day: int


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
    strays: dict[str, Stray] = {}


class Snapshot(Struct):
    """A market's values. ``fixings`` are those from a week before ``date`` on."""

    date: datetime.date
    quotes: dict[str, float]
    fixings: list[tuple[str, datetime.date, float]]
    defaults: dict[str, Default]


class SavedAccount(Struct):
    """A book's P&L, with the value and the count of unpriced trades that it runs up to."""

    since: str
    pv: dict[str, float]
    unpriced: int
    parts: dict[str, Explained]
    blamed: Cause | None
    suspense: dict[str, float]


class SavedBooks(Struct):
    """The P&L of the books of ``shards``, out of ``count``, and the market that they were last valued on."""

    shards: list[int]
    count: Annotated[int, Meta(ge=1)]
    market: Snapshot
    accounts: dict[str, SavedAccount]
