"""A caller's values as input records. What no service could accept raises ``InputError``."""

import datetime
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import msgspec

from core.errors import InputError, shown
from core.instruments.catalogue import AnyTrade
from core.market.key_parts import MAX_KEY_LENGTH
from core.tables import convert
from streamer.messages.events import event_key, parse_event
from streamer.messages.limits import MAX_RECORD_BYTES
from streamer.messages.records import OutputRecord
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import tick_time
from streamer.messages.trades import ANNOTATIONS, typed_object
from streamer.messages.wire import dump_json
from streamer.trade_types import TRADE_TYPES

Quote = float | tuple[float, float] | None  # a value, a bid and an ask, or a withdrawal


def encoded_tick(key: str, quote: Quote, time: datetime.datetime | None) -> bytes:
    if not isinstance(key, str) or not 0 < len(key) <= MAX_KEY_LENGTH:
        raise InputError(f"the quote key {shown(key)} must be text of 1 to {MAX_KEY_LENGTH} characters")
    tick: dict[str, object] = {"key": key}
    if isinstance(quote, tuple) and len(quote) == 2:
        bid, ask = _number(f"the bid of {key}", quote[0]), _number(f"the ask of {key}", quote[1])
        if bid > ask:
            raise InputError(f"{key} has its bid, {bid:.10g}, above its ask, {ask:.10g}; give (bid, ask)")
        tick |= {"bid": bid, "ask": ask}
    else:
        tick["value"] = None if quote is None else _number(key, quote)
    if time is not None:
        # Python reads a time with no zone as local, and the service as UTC.
        if not isinstance(time, datetime.datetime) or time.utcoffset() is None:
            raise InputError(f"the time of {key} is {shown(time)}; give a datetime with a time zone")
        with _as_input_error():
            tick["time"] = tick_time(key, time.isoformat())
    return dump_json(tick)


def trade_record(trade: AnyTrade | Mapping[str, Any]) -> OutputRecord:
    fields = msgspec.to_builtins(trade, enc_hook=_plain) if isinstance(trade, msgspec.Struct) else trade
    if not isinstance(fields, Mapping):
        raise InputError(f"{shown(trade)} is no trade; give one of core's, such as a Swap, or a dict")
    message = {str(name): _plain(value) for name, value in fields.items()}
    terms = {name: value for name, value in message.items() if name not in ANNOTATIONS}
    subject = f"trade {shown(message.get('id'))}"
    with _as_input_error():
        kind = typed_object(terms, subject, TRADE_TYPES)
    try:
        trade_id = convert(terms, kind).id
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    return _record("trades", trade_id, message)


def event_record(**fields: object) -> OutputRecord:
    message = {name: _plain(value) for name, value in fields.items() if value is not None}
    with _as_input_error():
        event = parse_event(message, f"the {fields['type']} event")
    return _record("events", event_key(event), message)


def tombstone(topic: str, kind: str, name: str) -> OutputRecord:
    """For the record key that is ``name``, after ``kind`` if that is not empty."""
    if not isinstance(name, str) or not name:
        raise InputError(f"{shown(name)} names nothing to remove from {topic}; give text that is not empty")
    return OutputRecord(topic, f"{kind}/{name}" if kind else name, None)


def _record(topic: str, key: str, message: dict[str, Any]) -> OutputRecord:
    if len(value := dump_json(message)) > MAX_RECORD_BYTES:
        raise InputError(f"{shown(key)} takes {len(value):,} bytes; shorten it to {MAX_RECORD_BYTES:,}")
    return OutputRecord(topic, key, value)


def _number(subject: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise InputError(f"{subject} is {shown(value)}; give a finite number, or withdraw the quote")
    return float(value)


def _plain(value: object) -> Any:
    """Dates, decimals and NumPy's numbers as JSON's own types."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    raise InputError(f"{shown(value)} cannot be sent; give text, a number or a date")


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(refusal.detail) from None
