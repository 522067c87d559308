"""A file's bytes as text."""

import codecs
import sys
from contextlib import nullcontext
from pathlib import Path

from core.errors import InputError, shown
from streamer.messages.limits import MAX_FILE_BYTES

STANDARD_INPUT = "-"

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or an archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PAR1": "Parquet; save it as CSV",
}
_BLOCK_BYTES = 1 << 22


def read_text(path: str, encoding: str | None = None) -> str:
    """The text of a file, with ``\\n`` line ends. A byte-order mark overrules ``encoding``."""
    data = _read_bytes(path)
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {kind}")
    marked = (name for marks, name in _MARKS.items() if data.startswith(marks))
    cure = "" if encoding else ", or give --encoding, such as cp1252"
    encoding = next(marked, encoding or _unmarked(data))
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: {shown(encoding)} is not an encoding like cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path} line {line} is not {encoding}. Save it as UTF-8{cure}") from None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")


def _read_bytes(path: str) -> bytes:
    data = bytearray()
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else Path(path).open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                data += block
                if len(data) > MAX_FILE_BYTES:
                    raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return bytes(data)


def _unmarked(data: bytes) -> str:
    """Every format begins with ASCII, which UTF-16 pads with a zero byte."""
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8"
