"""Writing to the terminal, and the exit statuses."""

import sys
from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path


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


def print_messages(messages: Iterable[bytes]) -> None:
    """Encoded messages, one a line, in one write."""
    sys.stdout.buffer.write(b"\n".join([*messages, b""]))


def warn(text: str, level: str = "warning") -> None:
    lines = text.split("\n") if level == "error" else [text]
    print(f"{level}:", "\n  ".join(map(printable, lines)), file=sys.stderr)


def write_file(path: str, content: bytes) -> None:
    from core.errors import InputError  # it loads NumPy, which must wait until its threads are set

    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
