"""Keeps the tables of a followed topic current."""

import shutil
import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

import click
import orjson

from streamer.cli.cells import cut, folded
from streamer.cli.console import printable
from streamer.cli.selection import Selection
from streamer.cli.tables import lines
from streamer.client.current import Change
from streamer.client.follower import REJECTS_AT_START

# What a record raises that has a message's header, but not its body.
MALFORMED = (AttributeError, LookupError, TypeError, ValueError)

_REDRAW_SECONDS = 0.25
_APPEND_SECONDS = 1.0
_DRAWING_SHARE = 0.2  # of the time at most, so that a huge book does not make it fall behind
_SILENT_SECONDS = 15  # longer than any of the service's default heartbeats
_HOME, _ERASE_LINE, _ERASE_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"


class Transcript:
    """For a pipe or a file: it appends what has changed, once a second."""

    def __init__(self, subject: str, selection: Selection) -> None:
        self._subject = subject
        self._selection = selection
        self._shown: set[str] = set()
        self._changed: dict[str, tuple[bytes, ...]] = {}
        self._left: dict[str, str] = {}
        self._rejects: list[bytes] = []
        self._shown_at: float | None = None

    def update(self, changes: list[Change], unwanted: set[str]) -> None:
        """``unwanted`` has the keys that no longer pass the filters, or never did."""
        for key, values in changes:
            if not key:
                self._rejects += values
            elif values:
                self._changed[key] = values
                self._left.pop(key, None)
            else:
                self._leave(key, "is gone")
        for key in unwanted:
            self._leave(key, "no longer passes the filters")
        if self._shown_at is None and not (self._changed or self._rejects):
            click.echo(printable(f"Nothing in {self._subject} so far."))
            self._shown_at = -_APPEND_SECONDS
        elif (self._changed or self._left or self._rejects) and (
            self._shown_at is None or time.monotonic() - self._shown_at >= _APPEND_SECONDS
        ):
            self._append()

    def _leave(self, key: str, how: str) -> None:
        self._changed.pop(key, None)
        if key in self._shown:
            self._left[key] = how

    def _append(self) -> None:
        left = (printable(f"{key!r} {how}") for key, how in sorted(self._left.items()))
        values = [*(value for key in sorted(self._changed) for value in self._changed[key]), *self._rejects]
        click.echo("\n".join([*left, *_tables(values, self._selection, None)]))
        self._shown = (self._shown - self._left.keys()) | self._changed.keys()
        self._changed, self._left, self._rejects, self._shown_at = {}, {}, [], time.monotonic()


class LiveTable:
    """For a terminal: it draws over the last frame, and sets no mode that a kill could leave behind."""

    def __init__(self, heading: str, subject: str, selection: Selection) -> None:
        self._heading = heading
        self._subject = subject
        self._selection = selection
        self._state: dict[str, tuple[bytes, ...]] = {}
        self._rejects: deque[bytes] = deque(maxlen=REJECTS_AT_START)  # the newest first
        self._trouble = ""
        self._heard_at = time.monotonic()
        self._next_at = 0.0
        self._due = True
        self._frame: object = None

    def update(self, changes: list[Change], unwanted: set[str]) -> None:
        for key, values in (*changes, *(Change(key, ()) for key in unwanted & self._state.keys())):
            if not key:
                self._rejects.extendleft(values)
            elif values:
                self._state[key] = values
            else:
                self._state.pop(key, None)
            self._due = True
        if changes or unwanted:
            self._heard_at = time.monotonic()
        self._trouble = ""
        if time.monotonic() >= self._next_at:
            self._draw()

    def interrupt(self, trouble: str) -> None:
        """The last numbers stay, under a line that says why they do not move."""
        self._trouble = trouble
        self._draw()

    def _draw(self) -> None:
        began, size, status = time.monotonic(), shutil.get_terminal_size(), self._status()
        if not self._due and (size, status) == self._frame:
            return
        # Text in the last column or a newline in the last row would move the whole frame.
        width, height = max(size.columns - 1, 1), max(size.lines - 1, 2)
        head = [part for line in (*self._heading.splitlines(), status, "") for part in folded(line, width)]
        if len(head) > height // 2:
            head = folded(status, width)[: height // 2]
        values = [*(value for key in sorted(self._state) for value in self._state[key]), *self._rejects]
        rows = [*head, *islice(_tables(values, self._selection, width), height + 1)]
        if any(rows[height:]):
            rows[height - 1] = "More does not fit: use a filter, a taller window or --once."
        frame = "".join(f"{cut(row, width)}{_ERASE_LINE}\n" for row in rows[:height])
        click.echo(_HOME + frame + _ERASE_BELOW, nl=False)
        self._due, self._frame = False, (size, status)
        self._next_at = began + max(_REDRAW_SECONDS, (time.monotonic() - began) / _DRAWING_SHARE)

    def _status(self) -> str:
        silence = time.monotonic() - self._heard_at
        if self._trouble:
            state = f"NOT LIVE, {self._trouble}"
        elif self._state and silence > _SILENT_SECONDS:
            state = f"NOT LIVE, the service has sent nothing for {silence:.0f} s"
        else:
            state = (
                f"{count:,} in all" if (count := len(self._state) + len(self._rejects)) else "nothing so far"
            )
        return printable(f"Watching {self._subject}: {state}")


def _tables(values: Iterable[bytes], selection: Selection, width: int | None) -> Iterator[str]:
    try:
        yield from lines((selection.narrowed(orjson.loads(each)) for each in values), width)
    except MALFORMED:
        yield "The topic holds a record that is not one of Tickcurve's."
