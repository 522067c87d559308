"""Checks plain tables (parsed TOML or JSON) against typed structs, with errors that a user can act on."""

import re
import tomllib
from collections.abc import Callable, Iterable
from functools import cache, reduce
from typing import Any, TypeVar

import msgspec
import msgspec.inspect as types
import numpy as np

from core.errors import InputError, shown, unknown

T = TypeVar("T")

_UNKNOWN_FIELD = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_BAD_CHOICE = re.compile(r"Invalid enum value '(.*)'", re.DOTALL)
_LONGEST_CAUSE = 200
_NUMBER_IN_TEXT = re.compile(r"\s*([-+]?\d{1,20}(?:\.\d{1,20})?)\s*(%|bps?|)\s*", re.ASCII | re.IGNORECASE)
_POWERS = {"": 0, "%": -2, "bp": -4, "bps": -4}

_type_info: Callable[[Any], types.Type] = cache(types.type_info)  # a config has many tables of one type


class WrongTypeError(InputError):
    """A value is not of the type that its field takes."""


def toml_table(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def convert(table: object, kind: type[T], where: str = "") -> T:
    """``table`` as a ``kind``. ``where`` is the table's own path, for messages."""
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        cause, found, path = str(error).rpartition(" - at `$")
        cause, path = (cause, path.rstrip("`")) if found else (path, "")
        place = (where + _with_keys(path, table, kind, str(error))).lstrip(".")
        problem = _explained(cause, _type_at(_type_info(kind), path))
        raise type(problem)(f"{place}: {problem}" if place else str(problem)) from None


def rechecked(made: T, where: str = "") -> T:
    """A struct that a program made, checked as its table would be. A constructor checks no field."""
    return convert(msgspec.to_builtins(made, enc_hook=_plain), type(made), where)


def respelled(table: Any, kind: Any) -> Any:
    """A table that a person typed, with the names and choices of ``kind`` in their own letter case.

    Text such as ``"45bp"`` becomes a number where one belongs. What fits nothing is left for ``convert``.
    """
    return _respelled(table, _type_info(kind))


def named_tables(section: str, tables: object, kind: type[T]) -> dict[str, T]:
    """A config section of tables that the user names."""
    named = convert(tables, dict[str, Any], section)
    return {name: convert(respelled(each, kind), kind, f"{section}.{name}") for name, each in named.items()}


def renamed(table: Any, spell: Callable[[str], str]) -> Any:
    """A table with its keys spelled anew. Anything else stays as it is."""
    if not isinstance(table, dict):
        return table
    found = {}
    for key, value in table.items():
        if (name := spell(key)) in found:
            raise InputError(f"{shown(key)} repeats {name} in another spelling; keep one of them")
        found[name] = value
    return found


def own_spelling(known: Iterable[str]) -> Callable[[str], str]:
    """Gives the known name that differs from a text only in case, spaces or dashes; else that text."""

    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", "_", text.strip().lower())

    names = {plain(name): name for name in known}
    return lambda text: names.get(plain(text), text)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise WrongTypeError(f"a field cannot hold a {type(value).__name__}")


def _respelled(value: Any, kind: types.Type) -> Any:
    if isinstance(kind, types.Metadata):
        return _respelled(value, kind.type)
    if isinstance(kind, types.UnionType):
        return reduce(_respelled, kind.types, value)
    if isinstance(value, dict) and isinstance(kind, types.StructType):
        fields = {field.encode_name: field.type for field in kind.fields}
        named = renamed(value, own_spelling(fields))
        return {name: _respelled(each, fields.get(name, types.AnyType())) for name, each in named.items()}
    if isinstance(value, dict) and isinstance(kind, types.DictType):
        return {name: _respelled(each, kind.value_type) for name, each in value.items()}
    if isinstance(value, list) and isinstance(kind, types.VarTupleType):
        return [_respelled(each, kind.item_type) for each in value]
    if isinstance(value, list) and isinstance(kind, types.TupleType) and len(value) == len(kind.item_types):
        return list(map(_respelled, value, kind.item_types))
    if isinstance(value, str) and isinstance(kind, types.LiteralType):
        return own_spelling(map(str, kind.values))(value)
    if isinstance(value, str) and (number := _NUMBER_IN_TEXT.fullmatch(value)):
        if isinstance(kind, types.FloatType):
            return float(f"{number[1]}e{_POWERS[number[2].lower()]}")
        if isinstance(kind, types.IntType) and value.strip().isdigit():
            return int(value)
    return value


def _with_keys(path: str, table: Any, kind: Any, error: str) -> str:
    """msgspec writes ``[...]`` for a mapping's key. It is the one that gives the same error on its own."""
    before, found, after = path.partition("[...]")
    steps, entries = before.split(".")[1:], table
    for step in steps:
        entries = entries.get(step) if isinstance(entries, dict) else None
    for key in entries if found and isinstance(entries, dict) else ():
        alone = reduce(lambda inner, step: {step: inner}, reversed(steps), {key: entries[key]})
        try:
            msgspec.convert(alone, kind)
        except msgspec.ValidationError as again:
            if str(again) == error:
                return f"{before}.{key}{after}"
    return path


def plain_type(kind: types.Type) -> types.Type:
    """A field's type without its notes, and without the ``None`` of an optional one."""
    while isinstance(kind, types.UnionType | types.Metadata):
        kind = kind.type if isinstance(kind, types.Metadata) else kind.types[0]
    return kind


def _explained(cause: str, expected: types.Type | None) -> InputError:
    if (match := _UNKNOWN_FIELD.fullmatch(cause)) and isinstance(expected, types.StructType):
        return unknown("field", match[1], [field.encode_name for field in expected.fields])
    if (match := _BAD_CHOICE.fullmatch(cause)) and isinstance(expected, types.LiteralType):
        return unknown("value", match[1], map(str, expected.values), convention=True)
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
