"""Records as they enter and leave the engine. Topics are named without their prefix."""

from typing import Literal, NamedTuple, Protocol

InputTopic = Literal["quotes", "trades", "events"]
INPUT_TOPICS: tuple[InputTopic, ...] = ("quotes", "trades", "events")


class InputRecord(NamedTuple):
    """``value`` is ``None`` for a tombstone, and ``timestamp`` in epoch milliseconds.

    A record from a file has no timestamp; its ``source`` is the file's name and its ``offset`` the line.
    """

    topic: InputTopic
    key: bytes | None
    value: bytes | None
    partition: int = 0
    offset: int = 0
    timestamp: int | None = None
    source: str | None = None


class Fetched(Protocol):
    """A record as a Kafka client gives it."""

    value: bytes | None
    partition: int
    offset: int
    timestamp: int | None


class OutputRecord(NamedTuple):
    topic: str
    key: str | None
    value: bytes | None
