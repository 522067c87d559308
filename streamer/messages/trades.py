"""Trades on the trades topic."""

import math
import re
from typing import Any

from core.bonds.trades import Bond
from core.errors import InputError, shown, unknown
from core.instruments.cds import Protection
from core.instruments.resolve import Resolver
from core.instruments.trades import MAX_NAME_LENGTH, Future
from core.instruments.tranches import TrancheSwaption
from core.tables import convert
from streamer.config import Config
from streamer.families import Held
from streamer.messages.limits import MAX_MOVE_BYTES
from streamer.messages.notices import Notices
from streamer.messages.plausible import checked_number
from streamer.messages.refusal import Refusal
from streamer.messages.wire import json_type, load_json
from streamer.trade_types import TRADE_TYPES, resolved

# Fields of booking systems that cannot bear on a value. Any other unknown one might, so it is refused.
ANNOTATIONS = (
    "comment",
    "comments",
    "counterparty",
    "description",
    "desk",
    "note",
    "notes",
    "remarks",
    "trader",
)
# The fields that hold rates, with the name of their plausible range.
RATE_FIELDS = {
    "rate": "rate",
    "spread": "basis_spread",
    "other_rate": "rate",
    "other_spread": "basis_spread",
    "realised_spread": "basis_spread",
    "z_spread": "rate",
    "strike": "rate",
    "cap_strike": "rate",
    "floor_strike": "rate",
    "coupon": "coupon",
    "foreign_coupon": "coupon",
}

_FREQUENCIES = frozenset(("float_frequency", "other_frequency"))
_NAME_IN_JSON = re.compile(rb'"(id|book)"\s{0,9}:\s{0,9}"([^"\\]{1,512})"')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def record_key(key: bytes | None, subject: str) -> str:
    """A trade's or an event's record key, without which compaction would lose or repeat it."""
    try:
        text = (key or b"").decode()
    except UnicodeDecodeError:
        raise Refusal("key_mismatch", f"the record key of {subject} is not UTF-8") from None
    if not text:
        raise Refusal("key_mismatch", f"{subject} needs a record key, and has none")
    return text


def typed_object(message: object, subject: str, types: dict[str, Any]) -> Any:
    """The struct that an object's ``type`` field names."""
    if not isinstance(message, dict):
        raise Refusal("wrong_type", f"{subject} must be an object, but is {json_type(message)}")
    for field, value in message.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise Refusal("not_finite", f"{subject}: {shown(field)} is {value}, which is not a finite number")
        if isinstance(value, str) and not (value + field).isprintable() and _CONTROL.search(value + field):
            raise Refusal("malformed", f"{subject}: {shown(field)} holds a control character")
    name = message.get("type")
    if not isinstance(name, str):
        raise Refusal("malformed", f"{subject} needs a type: one of {', '.join(types)}")
    if name not in types:
        raise Refusal("unknown_type", f"{subject}: {unknown('type', name, types, convention=True)}")
    return types[name]


def claimed_names(message: object) -> tuple[str | None, str | None]:
    """The id and the book of a refused trade, each if it is a valid name. Broken JSON is searched."""
    if isinstance(message, bytes):
        try:
            message = load_json(message, MAX_MOVE_BYTES)
        except Refusal:
            found = _NAME_IN_JSON.findall(message[:MAX_MOVE_BYTES])
            message = {field.decode(): name.decode(errors="surrogateescape") for field, name in found}
    fields = message if isinstance(message, dict) else {}
    trade_id, book = (
        name
        if isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and not _CONTROL.search(name)
        else None
        for name in map(fields.get, ("id", "book"))
    )
    return trade_id and str(trade_id), book and str(book)


def decode_trade(
    trade_id: str, message: object, resolver: Resolver, config: Config, notices: Notices | None = None
) -> Held:
    subject, ranges = f"trade {shown(trade_id)}", config.ranges
    if isinstance(message, dict) and not message.keys().isdisjoint(ANNOTATIONS):
        message = {name: value for name, value in message.items() if name not in ANNOTATIONS}
    kind = typed_object(message, subject, TRADE_TYPES)
    try:
        trade = convert(message, kind)
        if trade.id != trade_id:
            raise Refusal(
                "key_mismatch",
                f"the record key is {shown(trade_id)}, but the trade's id is {shown(trade.id)}",
            )
        if isinstance(trade, Future):
            checked_number(f"{subject}: price", trade.price, ranges, "future_price")
        if isinstance(trade, Bond) and trade.price:
            checked_number(f"{subject}: price", trade.price, ranges, "bond_price")
        for name, measure in RATE_FIELDS.items():
            if name in message and (value := getattr(trade, name)):  # type: ignore[operator]
                checked_number(f"{subject}: {name}", value, ranges, measure, option="--trade-units")
        if isinstance(trade, Protection) and trade.upfront:
            checked_number(f"{subject}: upfront", trade.upfront, ranges, "upfront")
        if isinstance(trade, TrancheSwaption):
            checked_number(f"{subject}: strike_upfront", trade.strike_upfront, ranges, "upfront")
        position = resolved(trade, resolver, config.sections)
        if notices and not _FREQUENCIES.isdisjoint(message):  # type: ignore[arg-type]
            notices.trade(trade, resolver)
        return position
    except InputError as error:
        raise Refusal.of(error, "invalid_trade", subject) from None
