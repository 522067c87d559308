"""Ticks on the quotes topic."""

import math
from datetime import UTC, datetime
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType, json

from core.errors import InputError, shown
from core.market.credit_keys import parse_credit_key
from core.market.key_parts import MAX_KEY_LENGTH, MarketKey
from core.market.keys import parse_key
from core.market.tranche_keys import parse_tranche_key
from core.market.vol_keys import VolKey, parse_vol_key
from streamer.config import PER_UNIT, Config
from streamer.families import switched_on
from streamer.messages.limits import MAX_MOVE_BYTES
from streamer.messages.notices import Notices
from streamer.messages.plausible import ANY_NUMBER, bounds, checked_number
from streamer.messages.refusal import Refusal
from streamer.messages.wire import json_type
from streamer.settings import PROPORTIONAL, ROUNDING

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


class _PlainTick(Struct, forbid_unknown_fields=True, gc=False):
    """msgspec would pass over another field unchecked. NaN is absent, since JSON has none."""

    key: str
    value: float = math.nan
    bid: float = math.nan
    ask: float = math.nan
    time: int | str | None = None


_decode_plain = json.Decoder(_PlainTick).decode


class Meaning(Struct, frozen=True):
    """What a key or ticker stands for. ``key`` is ``None`` for another asset class."""

    key: MarketKey | None
    per_unit: float
    range: str
    lowest: float
    highest: float
    widest: float

    def is_wide(self, bid: float, ask: float) -> bool:
        least = min(abs(bid), abs(ask))
        if self.range == "fx_rate":
            return ask - bid > self.widest * least
        return ask - bid > self.widest and (self.range not in PROPORTIONAL or ask - bid > least)


class TickDecoder:
    """Checks ticks field by field, which is quick and lets one bad tick of a move be refused alone."""

    def __init__(self, config: Config) -> None:
        self.notices = Notices()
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
        if key:
            self.notices.quote(key, conventions)
        range_name = key.measure if key else ""
        if isinstance(key, VolKey) and not conventions.has_indices(key.currency):
            range_name = ANY_NUMBER  # it is listed as unused, and its value is never read
        per_unit = PER_UNIT[ticker.units] if ticker else 1.0
        limits = bounds(self._config.ranges, range_name or ANY_NUMBER)
        widest = getattr(self._config.widths, range_name, math.inf) * ROUNDING
        meaning = self._meanings[text] = Meaning(key, per_unit, range_name, *limits, widest)
        return meaning

    def _family_key(self, text: str) -> MarketKey | None:
        conventions, sections = self._config.conventions, self._config.sections
        keys = (each.parse_key(text, conventions, sections) for each in self._families if each.parse_key)
        return next(filter(None, keys), None)

    def decode_plain(self, data: bytes | None) -> tuple[MarketKey, float, int | None] | None:
        """As ``decode``, from a record that is one good tick of a key seen before; ``None`` for any other."""
        if data is None or len(data) > MAX_MOVE_BYTES:
            return None
        try:
            tick = _decode_plain(data)
            meaning = self._meanings[tick.key]
            time = None if tick.time is None else tick_time(tick.key, tick.time)
        except Exception:  # ``decode`` says what is wrong
            return None
        if (key := meaning.key) is None:
            return None
        if meaning.lowest <= (value := tick.value / meaning.per_unit) <= meaning.highest:
            return key, value, time
        bid, ask = tick.bid / meaning.per_unit, tick.ask / meaning.per_unit
        if math.isnan(value) and meaning.lowest <= bid <= ask <= meaning.highest:
            return None if meaning.is_wide(bid, ask) else (key, (bid + ask) / 2, time)
        return None

    def decode(self, tick: object) -> tuple[MarketKey, float | None, int | None] | None:
        """The key, the value (``None`` withdraws) and the epoch milliseconds; ``None`` to pass over."""
        if not isinstance(tick, dict):
            raise Refusal("wrong_type", f"a tick must be an object, but is {json_type(tick)}")
        text = tick.get("key")
        if not isinstance(text, str):
            if "key" not in tick:
                raise Refusal("malformed", "the tick has no key")
            raise Refusal("wrong_type", f"a tick's key must be text, but is {json_type(text)}")
        meaning = self._meanings.get(text) or self.meaning(text)
        if (key := meaning.key) is None:
            self.notices.passed_over(ticker.key if (ticker := self._config.tickers.get(text)) else text)
            return None
        if (value := tick.get("value")) is not None:
            value = self._number(key.text, value, meaning)
        elif "value" not in tick:
            value = self._mid(key.text, tick.get("bid"), tick.get("ask"), meaning)
        time = tick.get("time")
        return key, value, None if time is None else tick_time(key.text, time)

    def _mid(self, name: str, given_bid: object, given_ask: object, meaning: Meaning) -> float:
        if given_bid is None or given_ask is None:
            raise Refusal("malformed", f"{name} has neither a value nor both a bid and an ask")
        bid = self._number(name, given_bid, meaning, "the bid of ")
        ask = self._number(name, given_ask, meaning, "the ask of ")
        if bid > ask:
            raise Refusal("crossed_quote", f"{name} has its bid, {bid:.10g}, above its ask, {ask:.10g}")
        if meaning.is_wide(bid, ask):
            raise Refusal(
                "wide_quote",
                f"{name} is bid at {bid:.10g} and offered at {ask:.10g}, which is too wide for its mid to "
                f"be trusted (setting widths.{meaning.range})",
            )
        return (bid + ask) / 2

    def _number(self, name: str, given: object, meaning: Meaning, side: str = "") -> float:
        if type(given) is float and meaning.lowest <= (number := given / meaning.per_unit) <= meaning.highest:
            return number
        return checked_number(side + name, given, self._config.ranges, meaning.range, meaning.per_unit)


def tick_time(key: str, time: object) -> int:
    """A tick's ``time`` in epoch milliseconds."""
    if type(time) is int and _EARLIEST_MS <= time <= _LATEST_MS:
        return time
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
