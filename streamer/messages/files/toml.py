"""The config and the dynamics file as people save them, with the line of each mistake."""

import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from core.errors import InputError, shown
from core.tables import toml_table
from core.tranches.affine import Dynamics
from streamer.config import Config, checked_config
from streamer.dynamics_file import checked_dynamics
from streamer.messages.files.config_names import with_own_names
from streamer.messages.files.text import Warn, decoded, is_utf8, read_bytes

T = TypeVar("T")

MAX_SETTINGS_BYTES = 1 << 25  # room for a ticker for every quote key

_SYNTAX = re.compile(r"(not valid TOML: .*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_CURES = {
    r"[\u2018\u2019\u201c-\u201e]": 'Use straight quotation marks (").',
    r"[\u00a0\u2009\u202f\u200b]": "It holds a no-break or hidden space; type a plain one.",
    r"^```": "Remove this line.",
    r'=\s*"[^"]*\\': "Put a Windows path in single quotation marks.",
    r"=\s*[-+]?[\d.]+\s*(%|bp)": 'Write a decimal, or put it in quotation marks: "2.5%".',
    r"=\s*\d+[./]\d+[./]\d+": "Write a date like 2026-06-17.",
    r"=\s*[-+]?\d+[,' ]\d": "Write a number with a decimal point, and no thousands separator.",
    r"=\s*(?i:true|false|yes|no)\b": "Write true or false, in small letters.",
    r"=\s*[A-Za-z]": "Put text in quotation marks.",
    r"=\s*$": "Give a value, or remove the line.",
}


class _Setting(NamedTuple):
    """A table's heading, a value or an item of a list, under its dotted name."""

    line: int
    name: str
    value: object


def read_config(path: str, encoding: str | None, warn: Warn) -> Config:
    def dynamics(name: str) -> Dynamics:
        return _read(str(Path(path).parent / name), checked_dynamics, encoding, warn)

    return _read(path, lambda table: checked_config(with_own_names(table), dynamics), encoding, warn)


def _read(path: str, checked: Callable[[dict[str, Any]], T], encoding: str | None, warn: Warn) -> T:
    data = read_bytes(path, MAX_SETTINGS_BYTES)
    # TOML is UTF-8 by rule, so an --encoding that is meant for the tables beside it must not garble it.
    text = decoded(path, data, None if is_utf8(data) else encoding, warn)
    try:
        return checked(toml_table(text))
    except InputError as error:
        line, cause = _placed(text.split("\n"), str(error))
        raise InputError(f"{path} line {line}: {cause}" if line else f"{path}: {cause}") from None


def _placed(lines: list[str], cause: str) -> tuple[int | None, str]:
    if syntax := _SYNTAX.fullmatch(cause):
        number = int(syntax[2] or len("\n".join(lines).rstrip().split("\n")))
        line = lines[number - 1].strip(" \t")
        cure = next((cure for pattern, cure in _CURES.items() if re.search(pattern, line)), "")
        return number, f"{syntax[1]}, in {shown(line)}. {cure}".rstrip()
    return None if cause.startswith("not valid TOML") else _line_of(list(_settings(lines)), cause), cause


def _line_of(settings: list[_Setting], cause: str) -> int | None:
    """A message begins with the name of a table or setting, if it knows one, and quotes what is wrong."""
    said = _plain(cause)
    begins = (each.name for each in settings if said.startswith(tuple(each.name + end for end in ":.[ ")))
    place = max(begins, key=len, default="")
    within = [each for each in settings if not place or f"{each.name}.".startswith(f"{place}.")]
    rest = re.split(r" did you mean | known: ", said.removeprefix(place))[0]

    def mention(setting: _Setting) -> tuple[bool, int] | None:
        """Lowest for what the message quotes, and then for what it names first."""
        own = setting.name.removeprefix(place).strip(".")
        words = [own, own.rpartition(".")[2], _plain(setting.value) if isinstance(setting.value, str) else ""]
        found = (re.search(rf"(?<![\w/]){re.escape(word)}(?![\w/])", rest) for word in words if word in rest)
        spans = [each.span() for each in found if each and each[0]]
        ranks = ((rest[start - 1 : start] + rest[end : end + 1] != "''", start) for start, end in spans)
        return min(ranks, default=None)

    if mentioned := [(rank, each.line) for each in within if (rank := mention(each))]:
        return min(mentioned)[1]
    return within[0].line if place else None


def _plain(text: str) -> str:
    return text.lower().replace("-", "_")


def _settings(lines: list[str]) -> Iterator[_Setting]:
    """Of valid TOML. tomllib keeps no positions, so it is given one statement at a time."""
    table, first = "", 0
    for end, line in enumerate(lines, 1):
        if end - first > 1 and not re.search(r"""[\]}]|'''|\"\"\"""", line):
            continue
        try:
            statement = tomllib.loads("\n".join(lines[first:end]))
        except tomllib.TOMLDecodeError:
            continue
        heading = lines[first].lstrip().startswith("[")
        for name, value in _flattened("" if heading else table, statement):
            spread = (at for at in range(first, end) if isinstance(value, str) and value in lines[at])
            yield _Setting(next(spread, first) + 1, name, value)
            table = name if heading else table
        first = end


def _flattened(name: str, value: object) -> Iterator[tuple[str, object]]:
    if name:
        yield name, value
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flattened(f"{name}.{_plain(key)}".lstrip("."), each)
    elif isinstance(value, list):
        yield from ((name, each) for each in value)
