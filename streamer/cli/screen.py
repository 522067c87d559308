"""Keeps the tables of a followed topic current."""

import time
from collections import deque
from contextlib import suppress

import click
import orjson

from streamer.cli.tables import render
from streamer.messages.records import OutputRecord

_REDRAW_SECONDS = 0.25
_APPEND_SECONDS = 1.0
_REJECTS_SHOWN = 1000


class Screen:
    """On a terminal it redraws the whole state. Elsewhere it appends what has changed, once a second."""

    def __init__(self, heading: str, redraw: bool) -> None:
        self._heading = heading
        self._redraw = redraw
        self._state: dict[str, bytes] = {}
        self._changed: set[str] = set()
        self._rejects: deque[bytes] = deque(maxlen=_REJECTS_SHOWN)
        self._due = False
        self._shown_at = -_APPEND_SECONDS

    def update(self, records: list[OutputRecord]) -> None:
        for _, key, value in records:
            if key is None:
                self._rejects.append(value or b"")
                continue
            self._changed.add(key)
            if value is None:
                self._state.pop(key, None)
            else:
                self._state[key] = value
        self._due |= bool(records)
        if self._due and time.monotonic() - self._shown_at >= (
            _REDRAW_SECONDS if self._redraw else _APPEND_SECONDS
        ):
            self._show()

    def _show(self) -> None:
        keys = self._state.keys() if self._redraw else self._changed & self._state.keys()
        values = [*(self._state[key] for key in sorted(keys)), *self._rejects]
        text = "The topic holds a record that is not one of Tickcurve's.\n"
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            text = render(map(orjson.loads, values))
        if self._redraw:
            click.clear()
            click.echo(self._heading + text)
        else:
            gone = sorted(self._changed - self._state.keys())
            click.echo("".join(f"{key!r} is gone\n" for key in gone) + text)
            self._rejects.clear()
        self._changed, self._due, self._shown_at = set(), False, time.monotonic()
