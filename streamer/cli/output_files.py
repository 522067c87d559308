"""Files that a command writes: whole or not at all, and never over one that it reads."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from core.errors import InputError
from streamer.messages.files.text import STANDARD_INPUT


def check_outputs(outputs: Mapping[str, str | None], inputs: Iterable[str | Path | None]) -> None:
    """``outputs`` are by option. Call it before the work, so that a slip costs no time."""
    taken = dict.fromkeys(map(_identity, filter(None, inputs)), "an input")
    for flag, path in outputs.items():
        if not path or _is_stream(Path(path)):
            continue
        if not Path(os.path.realpath(path)).parent.is_dir():
            raise InputError(f"{flag}: {path} cannot be written: its folder does not exist")
        if (identity := _identity(Path(path))) in taken:
            raise InputError(f"{flag}: {path} is also {taken[identity]}; choose another name")
        taken[identity] = f"the file of {flag}"


def write_file(path: str, content: bytes) -> None:
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        cure = "; if a spreadsheet has it open, close it" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} cannot be written: {error.strerror}{cure}") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".tickcurve-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                target.open("ab").close()  # a rename would pass over the file's own protection
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which a rename would put a file in the place of."""
    with suppress(OSError):
        return path.as_posix() in ("/dev/stdout", "/dev/stderr") or (path.exists() and not path.is_file())
    return False


def _identity(path: str | Path) -> object:
    """The same for all the names and links of one file."""
    with suppress(OSError, ValueError):
        facts = os.fstat(sys.stdin.fileno()) if path == STANDARD_INPUT else Path(path).stat()
        return facts.st_dev, facts.st_ino
    return os.path.realpath(path)
