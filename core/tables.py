"""Checks plain tables (parsed TOML or JSON) against typed structs, with errors that a user can act on."""

import re
from typing import Any, TypeVar

import msgspec
import msgspec.inspect as types

from core.errors import InputError, unknown

T = TypeVar("T")

_UNKNOWN_FIELD = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_BAD_CHOICE = re.compile(r"Invalid enum value '(.*)'", re.DOTALL)
_LONGEST_CAUSE = 200


class WrongTypeError(InputError):
    """A value is not of the type that its field takes."""


def convert(table: object, kind: type[T], where: str = "") -> T:
    """``table`` as a ``kind``. ``where`` is the table's own path, for messages."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        cause, found, path = str(error).rpartition(" - at `$")
        cause, path = (cause, path.rstrip("`")) if found else (path, "")
        place = (where + path).lstrip(".")
        problem = _explained(cause, _type_at(types.type_info(kind), path))
        raise type(problem)(f"{place}: {problem}" if place else str(problem)) from None


def plain_type(kind: types.Type) -> types.Type:
    """A field's type without its notes, and without the ``None`` of an optional one."""
    while isinstance(kind, types.UnionType | types.Metadata):
        kind = kind.type if isinstance(kind, types.Metadata) else kind.types[0]
    return kind


def _explained(cause: str, expected: types.Type | None) -> InputError:
    if (match := _UNKNOWN_FIELD.fullmatch(cause)) and isinstance(expected, types.StructType):
        return unknown("field", match[1], [field.encode_name for field in expected.fields])
    if (match := _BAD_CHOICE.fullmatch(cause)) and isinstance(expected, types.LiteralType):
        return unknown("value", match[1], map(str, expected.values))
    if "RFC3339" in cause:
        return InputError("not a valid date or time; write it like 2026-06-17 or 17:00:00")
    text = cause[:1].lower() + cause[1:_LONGEST_CAUSE]
    return WrongTypeError(text) if ", got `" in cause else InputError(text)


def _type_at(kind: Any, path: str) -> types.Type | None:
    """Follow a path such as ``.curves[...].quotes[0]`` down a type."""
    for step in [*re.findall(r"\.(\w+)|\[[^\]]*\]", path), None]:
        kind = plain_type(kind)
        if step and isinstance(kind, types.StructType):
            kind = next((field.type for field in kind.fields if field.encode_name == step), None)
        elif step is not None:
            kind = getattr(kind, "value_type", None) or getattr(kind, "item_type", None)
    return kind if isinstance(kind, types.Type) else None
