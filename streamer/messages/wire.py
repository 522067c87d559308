"""Bytes to plain JSON values, within limits."""

import json
import re
from typing import Any

import orjson

from streamer.messages.limits import MAX_NESTING
from streamer.messages.refusal import Refusal

_NOT_FINITE = re.compile(rb"NaN|Infinity|\d[eE]\+?\d{3}|\d{309}")
_BRACKET = ord("[")
_JSON_TYPES = {dict: "an object", list: "an array", str: "text", bool: "true or false", type(None): "null"}


def load_json(data: bytes, limit: int) -> Any:
    """The value of UTF-8 JSON. NaN and infinities are let through, for the caller to refuse by name."""
    if len(data) > limit:
        raise Refusal("too_large", f"the record has {len(data):,} bytes; the limit is {limit:,}")
    try:
        value = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        value = _load_loosely(data, error)
    flat = _BRACKET not in data and data.rfind(b"{") < 1  # as a tick is, and this is quicker than counting
    if not flat and data.count(b"[") + data.count(b"{") > MAX_NESTING:
        _check_nesting(value)
    return value


def dump_json(value: Any) -> bytes:
    """JSON in which NaN stays NaN: written as null, it would withdraw a quote."""
    return json.dumps(value, separators=(",", ":")).encode()


def json_type(value: object) -> str:
    return _JSON_TYPES.get(type(value), "a number")


def _load_loosely(data: bytes, error: orjson.JSONDecodeError) -> Any:
    if "depth" in error.msg or "recursion" in error.msg:
        raise _too_deep() from None
    if _NOT_FINITE.search(data):
        try:
            value = json.loads(
                data.decode(), parse_int=lambda text: int(text) if len(text) < 19 else float(text)
            )
            json.dumps(value, ensure_ascii=False).encode()  # unlike orjson, it takes half a surrogate pair
            return value
        except RecursionError:
            raise _too_deep() from None
        except ValueError:
            pass
    raise Refusal("malformed", f"not valid UTF-8 JSON: {error.msg} at character {error.pos}") from None


def _check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(MAX_NESTING + 1):
        containers = [each for each in level if type(each) in (dict, list)]
        if not containers:
            return
        level = [item for each in containers for item in (each.values() if type(each) is dict else each)]
    raise _too_deep()


def _too_deep() -> Refusal:
    return Refusal("too_large", f"the JSON nests deeper than the limit of {MAX_NESTING}")
