"""Changes an input and keeps its form, so that the change gets past the first checks."""

import json
import math
from random import Random
from typing import Any

import msgspec.inspect as types

from fuzz.seeds import DATES, FIELDS, NAMES, NUMBERS, QUOTES, TENORS

_PARTS = (*sorted({part for key in QUOTES for part in key.split("/")}), *NAMES)
_ANYTHING: list[Any] = [*TENORS, *DATES, *NAMES, *NUMBERS, None, True, [], {}, [[]], math.nan, math.inf]
_WRONG_TYPE_SHARE = 0.1


def vary_bytes(data: bytes, draw: Random) -> bytes:
    at = draw.randint(0, len(data))
    return data[:at] + draw.randbytes(draw.randint(0, 2)) + data[at + draw.randint(0, 2) :]


def vary_key(key: str, draw: Random) -> str:
    parts = key.split("/")
    at = draw.randrange(len(parts))
    if draw.random() < 0.2:
        parts[at : at + draw.randint(0, 1)] = draw.sample(_PARTS, draw.randint(0, 1))
    elif parts[at][:1].isdigit():
        parts[at] = str(draw.choice(draw.choice((TENORS, DATES, NUMBERS))))
    else:
        parts[at] = draw.choice(_PARTS)
    return "/".join(parts)


def vary_json(data: bytes, draw: Random) -> bytes:
    """With one field of the message set or removed."""
    try:
        whole = json.loads(data)
    except (ValueError, RecursionError):
        return vary_bytes(data, draw)
    message = draw.choice(whole) if whole and isinstance(whole, list) else whole
    if not isinstance(message, dict):
        return vary_bytes(data, draw)
    fields = FIELDS.get(str(message.get("type")), FIELDS["tick"])
    field = draw.choice([*fields, *(each for each in message if each in fields)])
    if field == "key":
        message[field] = vary_key(str(message.get(field)), draw)
    elif field in message and draw.random() < 0.1:
        del message[field]
    else:
        message[field] = _value(fields[field], draw)
    return json.dumps(whole).encode()


def _value(kind: types.Type, draw: Random) -> Any:
    if draw.random() < _WRONG_TYPE_SHARE:
        return draw.choice(_ANYTHING)
    match kind:
        case types.LiteralType():
            return draw.choice(kind.values)
        case types.BoolType():
            return draw.random() < 0.5
        case types.IntType() | types.FloatType():
            return draw.choice(NUMBERS)
        case types.DateType():
            return draw.choice(DATES)
    return draw.choice(draw.choice((TENORS, DATES, NAMES)))
