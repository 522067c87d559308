"""Ticks on the quotes topic."""

import math
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

from msgspec import UNSET, Meta, Struct, UnsetType

from core.errors import InputError, shown
from core.market.credit_keys import parse_credit_key
from core.market.key_parts import MAX_KEY_LENGTH, MarketKey
from core.market.keys import parse_key
from core.market.tranche_keys import parse_tranche_key
from core.market.vol_keys import VolKey, parse_vol_key
from streamer.config import PER_UNIT, Config
from streamer.families import switched_on
from streamer.messages.plausible import ANY_NUMBER, checked_number
from streamer.messages.refusal import Refusal
from streamer.messages.wire import json_type

# Epoch milliseconds from 1980 to 2200. Seconds and microseconds fall outside, so they are not misread.
_EARLIEST_MS, _LATEST_MS = 315_532_800_000, 7_258_118_400_000
_REMEMBERED_KEYS = 200_000


class Tick(Struct):
    """A quote's new value. Give `value`, or `bid` and `ask`. Other fields are ignored."""

    key: Annotated[
        str, Meta(max_length=MAX_KEY_LENGTH, description="A quote key, or a ticker of the config.")
    ]
    value: Annotated[float | None, Meta(description="Null withdraws the quote.")] | UnsetType = UNSET
    bid: float | None = None
    ask: float | None = None
    time: Annotated[
        str | float | None, Meta(description="ISO (UTC if it has no zone) or epoch milliseconds.")
    ] = None


class Meaning(NamedTuple):
    """What a key or ticker stands for. ``key`` is ``None`` for another asset class."""

    key: MarketKey | None
    per_unit: float
    range: str


class TickDecoder:
    """Checks ticks field by field, which is quick and lets one bad tick of a move be refused alone."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._families = switched_on(config.sections)
        self._meanings: dict[str, Meaning] = {}

    def meaning(self, text: str) -> Meaning:
        if (known := self._meanings.get(text)) is not None:
            return known
        ticker = self._config.tickers.get(text)
        written, conventions = ticker.key if ticker else text, self._config.conventions
        try:
            key = (
                parse_key(written, conventions)
                or parse_vol_key(written, conventions)
                or parse_credit_key(written)
                or parse_tranche_key(written, self._config.credit)
                or self._family_key(written)
            )
        except InputError as error:
            raise Refusal("invalid_key", str(error)) from None
        if len(self._meanings) >= _REMEMBERED_KEYS:
            self._meanings.clear()
        range_name = key.measure if key else ""
        if isinstance(key, VolKey) and not conventions.has_indices(key.currency):
            range_name = ANY_NUMBER  # it is listed as unused, and its value is never read
        meaning = self._meanings[text] = Meaning(key, PER_UNIT[ticker.units] if ticker else 1.0, range_name)
        return meaning

    def _family_key(self, text: str) -> MarketKey | None:
        conventions, sections = self._config.conventions, self._config.sections
        keys = (each.parse_key(text, conventions, sections) for each in self._families if each.parse_key)
        return next(filter(None, keys), None)

    def decode(self, tick: object) -> tuple[MarketKey, float | None, int | None] | None:
        """The key, the value (``None`` withdraws) and the epoch milliseconds; ``None`` to pass over."""
        if not isinstance(tick, dict):
            raise Refusal("wrong_type", f"a tick must be an object, but is {json_type(tick)}")
        text = tick.get("key")
        if not isinstance(text, str):
            if "key" not in tick:
                raise Refusal("malformed", "the tick has no key")
            raise Refusal("wrong_type", f"a tick's key must be text, but is {json_type(text)}")
        key, per_unit, kind = self.meaning(text)
        if key is None:
            return None
        ranges = self._config.ranges
        if (value := tick.get("value")) is not None:
            value = checked_number(key.text, value, ranges, kind, per_unit)
        elif "value" not in tick:
            if tick.get("bid") is None or tick.get("ask") is None:
                raise Refusal("malformed", f"{key.text} has neither a value nor both a bid and an ask")
            bid, ask = (
                checked_number(f"the {side} of {key.text}", tick[side], ranges, kind, per_unit)
                for side in ("bid", "ask")
            )
            if bid > ask:
                raise Refusal(
                    "crossed_quote", f"{key.text} has its bid, {bid:.10g}, above its ask, {ask:.10g}"
                )
            value = (bid + ask) / 2
        time = tick.get("time")
        return key, value, None if time is None else tick_time(key.text, time)


def tick_time(key: str, time: object) -> int:
    """A tick's ``time`` in epoch milliseconds."""
    if isinstance(time, str):
        try:
            when = datetime.fromisoformat(time)
        except ValueError:
            raise Refusal(
                "malformed", f"the time of {key}, {shown(time)}, is not like 2026-06-15T09:30:00Z"
            ) from None
        milliseconds = 1000 * (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    elif isinstance(time, int | float) and not isinstance(time, bool):
        milliseconds = time
    else:
        raise Refusal("wrong_type", f"the time of {key} must be text or a number, but is {json_type(time)}")
    if not _EARLIEST_MS <= milliseconds <= _LATEST_MS:
        raise Refusal(
            "implausible_value" if math.isfinite(milliseconds) else "not_finite",
            f"the time of {key}, {shown(time)}, is not between 1980 and 2200; "
            "a number is in epoch milliseconds",
        )
    return round(milliseconds)
