"""A file's bytes as text."""

import codecs
import re
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path

from core.errors import InputError, shown
from streamer.messages.limits import MAX_FILE_BYTES

Warn = Callable[[str], None]

STANDARD_INPUT = "-"
ZIP_START = b"PK\x03\x04"

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
_NOT_TEXT = {
    ZIP_START: "a spreadsheet or an archive; save it as plain text",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password; save it as .xlsx with none, or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PAR1": "Parquet; save it as CSV",
    b"%PDF-": "a PDF; export the data as CSV",
    b"{\\rtf": "rich text; save it as plain text",
}
_WESTERN = "cp1252"
# Western words have an accent here and there. Read as Western, a word of another script has nothing else.
_NOT_WESTERN = re.compile(r"[\xa1-\u02ff]{4}|\x00")
_BLOCK_BYTES = 1 << 22


def read_text(path: str, encoding: str | None = None, warn: Warn | None = None) -> str:
    return decoded(path, read_bytes(path), encoding, warn)


def read_bytes(path: str, limit: int | None = None) -> bytes:
    data, limit = bytearray(), limit or MAX_FILE_BYTES
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else Path(path).open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                data += block
                if len(data) > limit:
                    raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return bytes(data)


def decoded(path: str, data: bytes, encoding: str | None, warn: Warn | None) -> str:
    """The text, with ``\\n`` line ends. A byte-order mark overrules ``encoding``.

    A code page is guessed only where there is a ``warn`` to say so.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {kind}")
    marked = next((name for marks, name in _MARKS.items() if data.startswith(marks)), None)
    used = marked or encoding or _unmarked(data)
    try:
        text = _with_plain_ends(data.decode(used))
    except LookupError:
        raise InputError(f"--encoding: {shown(used)} is not an encoding like cp1252") from None
    except UnicodeError as error:
        before = data[: error.start].decode(used, "ignore") if isinstance(error, UnicodeDecodeError) else ""
        line = _with_plain_ends(before).count("\n") + 1
        place = f"{path} line {line}"
        if marked or encoding:
            raise InputError(f"{place} is not {used}. Save it as UTF-8") from None
        text = _guessed(place, data, warn)
    if warn and encoding and not marked and not data.isascii() and is_utf8(data) and text != _as_utf8(data):
        warn(f"{path} looks like UTF-8, but is read as {encoding}; if names look wrong, leave out --encoding")
    return text


def is_utf8(data: bytes) -> bool:
    with suppress(UnicodeError):
        return "\0" not in data.decode()
    return False


def _as_utf8(data: bytes) -> str:
    return _with_plain_ends(data.decode())


def _with_plain_ends(text: str) -> str:
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")


def _guessed(place: str, data: bytes, warn: Warn | None) -> str:
    """As Excel and Notepad save in the West, unless the bytes speak against it."""
    partly_utf8 = not data.decode(errors="ignore").isascii()
    with suppress(UnicodeError):
        text = _with_plain_ends(data.decode(_WESTERN))
        first = re.search(r"[^\x00-\x7f]", text)
        if warn and first and not partly_utf8 and not _NOT_WESTERN.search(text):
            near = text[max(first.start() - 20, 0) : first.end() + 20]
            word = re.findall(r"\w*[^\x00-\x7f]\w*", near)
            warn(
                f"{place} is not UTF-8, so the file is read as Western Windows text, which gives "
                f"{shown(word[0])}. Give --encoding {_WESTERN} to confirm that, or name another code page"
            )
            return text
    raise InputError(
        f"{place} is not UTF-8, and the file has another code page than the Western one, or mixes several. "
        "Save it as UTF-8, or give --encoding, such as cp1250, cp1251, cp932 or gbk"
    )


def _unmarked(data: bytes) -> str:
    """Every format begins with ASCII, which UTF-16 pads with a zero byte."""
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8"
