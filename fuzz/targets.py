"""What must hold for any input. A check raises an exception where it does not."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from random import Random
from typing import Protocol

from fuzz.seeds import EVENTS, MARKET, QUOTES, TICKS, TRADES
from fuzz.variation import vary_json, vary_key
from streamer.config import Config
from streamer.engine.engine import Engine
from streamer.messages.events import event_key, parse_event
from streamer.messages.limits import MAX_OUTPUT_BYTES
from streamer.messages.records import INPUT_TOPICS, InputRecord, InputTopic
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import TickDecoder

_NOW = int(datetime(2026, 6, 15, 9, tzinfo=UTC).timestamp() * 1000)
_FITTING_KEY = b"="
_RECORDS_AN_ENGINE = 2000  # so that records meet earlier ones, and memory stays bounded


class Target(Protocol):
    seeds: list[bytes]
    patience: int  # seconds for one input, past which it counts as a hang

    def check(self, data: bytes) -> None: ...

    def vary(self, data: bytes, draw: Random) -> bytes: ...


class Keys:
    """A key is refused, passed over or parsed. Its one spelling then parses to the same key."""

    patience = 2

    def __init__(self) -> None:
        self.seeds = [key.encode() for key in QUOTES]
        self._config = Config()

    def check(self, data: bytes) -> None:
        decoder = TickDecoder(self._config)  # a new one remembers no key
        try:
            key = decoder.meaning(data.decode(errors="surrogateescape")).key
        except Refusal:
            return
        if key is not None and (again := decoder.meaning(key.text).key) != key:
            raise AssertionError(f"{key} is read back as {again}")

    def vary(self, data: bytes, draw: Random) -> bytes:
        return vary_key(data.decode(errors="replace"), draw).encode(errors="surrogatepass")


class Messages:
    """A record is taken or refused, and never as an ``internal_error``, which is a caught exception.

    An input is a byte that picks the topic, the record key, a newline and the value. The key ``=`` stands for
    the one that fits the value, and with no newline the record is a tombstone.
    """

    patience = 2

    def __init__(self) -> None:
        self.seeds = list(_seed_records())
        self._config = Config()
        self._engine = Engine(self._config)

    def check(self, data: bytes) -> None:
        if self._engine.stats.records.total() >= _RECORDS_AN_ENGINE:
            self._engine = Engine(self._config)
        _accept(self._engine, data)

    def vary(self, data: bytes, draw: Random) -> bytes:
        head, _, value = data.partition(b"\n")
        return head + b"\n" + vary_json(value, draw)


class Cycles(Messages):
    """After any record, a cycle on a market with a trade of each type ends, and its outputs can be sent."""

    patience = 20

    def check(self, data: bytes) -> None:
        engine = Engine(self._config)
        for each in (
            _input("quotes", [{"key": key, "value": value} for key, value in MARKET.items()]),
            *(_input("trades", trade) for trade in TRADES),
        ):
            _accept(engine, each)
        if _accept(engine, data):
            for topic, key, value in engine.cycle(_NOW):
                if len(value or b"") > MAX_OUTPUT_BYTES:
                    raise AssertionError(f"{key} on {topic} is too large to publish")


TARGETS: dict[str, type[Target]] = {"keys": Keys, "messages": Messages, "cycles": Cycles}


def _input(topic: InputTopic, message: object, key: bytes = _FITTING_KEY) -> bytes:
    return bytes([INPUT_TOPICS.index(topic)]) + key + b"\n" + json.dumps(message).encode()


def _seed_records() -> Iterator[bytes]:
    yield from (_input("quotes", move) for move in (*TICKS, TICKS[:3]))
    yield from (_input("trades", trade) for trade in TRADES)
    yield _input("trades", None, b"swap").partition(b"\n")[0]
    for key, event in EVENTS.items():
        yield _input("events", event)
        yield (keyed := _input("events", event, key.encode()))
        yield keyed.partition(b"\n")[0]


def _accept(engine: Engine, data: bytes) -> bool:
    """Whether nothing in it was refused."""
    topic = INPUT_TOPICS[sum(data[:1]) % len(INPUT_TOPICS)]
    key, has_value, value = data[1:].partition(b"\n")
    key = _fitting_key(topic, value) if key == _FITTING_KEY else key
    counts = engine.stats.rejects  # unlike the rejects themselves, these have no rate limit
    counts.clear()
    engine.intake.accept(InputRecord(topic, key, value if has_value else None, timestamp=_NOW), _NOW)
    rejects = engine.intake.rejects.take(_NOW)
    if counts["internal_error"]:
        raise AssertionError([each.detail for each in rejects if each.reason == "internal_error"])
    return not counts


def _fitting_key(topic: InputTopic, value: bytes) -> bytes:
    if topic != "quotes":
        with suppress(Exception):  # the engine meets the same fault, and is judged on it
            message = json.loads(value)
            return str(message["id"] if topic == "trades" else event_key(parse_event(message))).encode()
    return _FITTING_KEY
