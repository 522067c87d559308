"""Writing to the terminal, and the exit statuses."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    INCOMPLETE = 1
    WRONG_CALL = 2
    NO_BROKER = 3


def printable(text: str) -> str:
    """Users' text with every control character spelled out, so that it cannot drive a terminal."""
    return (
        text
        if text.isprintable()
        else "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    )


class _StatusLine:
    """The last line of the terminal, which is written over. Clear it before anything else is printed."""

    def __init__(self) -> None:
        self._width = 0

    def show(self, label: str, figures: str) -> None:
        columns = 80
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        # A line that wraps cannot be written over, and only in ASCII is its width known.
        label, room = printable(label).encode("ascii", "replace").decode(), max(columns - len(figures) - 3, 8)
        if len(label) > room:
            label = f"{label[: room // 2 - 2]}...{label[1 - room // 2 :]}"
        line = f"{label}: {figures}"[: columns - 1]
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._width = 0


status_line = _StatusLine()


def print_messages(messages: Iterable[bytes]) -> None:
    """Encoded messages, one a line, in one write."""
    sys.stdout.buffer.write(b"\n".join([*messages, b""]))


def warn(text: str, level: str = "warning") -> None:
    status_line.clear()
    lines = text.split("\n") if level == "error" else [text]
    print(f"{level}:", "\n  ".join(map(printable, lines)), file=sys.stderr)
