"""Refused input, failures as values, and the wording of their messages."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

# Long enough for any real key or name; keeps hostile input from swelling a message.
_SHOWN_CHARACTERS = 100
_SHOWN_ITEMS = 3
_BETWEEN_WORDS = re.compile(r"(?<=\w)[\s./-]+(?=\w)|_")
_SHORTEST_MISSPELT = 4  # letters; shorter words, such as currencies, differ by one and mean another thing


class InputError(ValueError):
    """Input that cannot be used. The message names the thing, the cause and, if there is one, the cure."""


def shown(value: object) -> str:
    """A user's value as it may stand in a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


def described(error: Exception) -> str:
    """An error's message, or its type where it has none."""
    return str(error) or type(error).__name__


def some(items: Sequence[str]) -> str:
    """The first few of a list, and how many more it has."""
    rest = len(items) - _SHOWN_ITEMS
    return ", ".join(items[:_SHOWN_ITEMS]) + (f" and {rest:,} more" if rest > 0 else "")


def unknown(what: str, name: str, known: Iterable[str], *, convention: bool = False) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them.

    Conventions that look alike mean different things, as ``30U/360`` and ``30E/360`` do. So a
    ``convention`` is suggested only where the name is a plain misspelling of it.
    """
    by_lower, given = {candidate.lower(): candidate for candidate in known}, name[:_SHOWN_CHARACTERS].lower()
    close = get_close_matches(
        given, [each for each in by_lower if not convention or _misspells(given, each)], 1
    )
    if convention and len(bare := [each for each in by_lower if each[3:] == f"-{given}"]) == 1:
        close = bare  # It is an index that lacks only its currency.
    cure = f"Did you mean {by_lower[close[0]]}?" if close else f"Known: {', '.join(by_lower.values())}."
    return InputError(f"unknown {what} {shown(name)}. {cure}")


def _misspells(given: str, known: str) -> bool:
    """Whether they differ only in what parts their words, or by one slip inside one word of letters."""
    ours, theirs = _BETWEEN_WORDS.split(known), _BETWEEN_WORDS.split(given)
    if "".join(ours) == "".join(theirs):
        return True
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if not (short + long).isalpha() or len(long) < _SHORTEST_MISSPELT or short[:1] != long[0]:
        return False
    if len(short) < len(long):
        return any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
    wrong = [at for at in range(len(long)) if short[at] != long[at]]
    if len(wrong) == 1:
        return {short[wrong[0]], long[wrong[0]]} <= set("aeiou")
    return len(wrong) == 2 and wrong[1] == wrong[0] + 1 and sorted(short) == sorted(long)


class Failure(NamedTuple):
    """Why something could not be computed."""

    reason: str
