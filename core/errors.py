"""Refused input, failures as values, and the wording of their messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

# Long enough for any real key or name; keeps hostile input from swelling a message.
_SHOWN_CHARACTERS = 100
_SHOWN_ITEMS = 3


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


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name[:_SHOWN_CHARACTERS].lower(), by_lower, n=1)
    cure = f"Did you mean {by_lower[close[0]]}?" if close else f"Known: {', '.join(by_lower.values())}."
    return InputError(f"unknown {what} {shown(name)}. {cure}")


class Failure(NamedTuple):
    """Why something could not be computed."""

    reason: str
