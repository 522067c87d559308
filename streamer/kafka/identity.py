"""An instance's name in its group. One that comes back under the same name gets its shards at once."""

import os
import re
import secrets
import socket
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir

from core.errors import InputError, shown

_OTHER = re.compile(r"[^A-Za-z0-9._-]")
_LONGEST = 200
_SLOTS = 256


def check_name(name: str) -> str:
    if _OTHER.search(name) or not 0 < len(name.strip(".")) <= len(name) <= _LONGEST:
        raise InputError(f"{shown(name)} must be up to {_LONGEST} letters, digits, '.', '_' and '-'")
    return name


def unique(name: str) -> str:
    return f"{name[:_LONGEST]}-{secrets.token_hex(4)}"


@contextmanager
def own_name(prefix: str) -> Iterator[str]:
    """The host's name, with the lowest number that no running instance on this host and prefix has.

    A number is held as a lock on one byte of an empty file, which the system frees however the process ends.
    """
    host = name = _OTHER.sub("-", socket.gethostname())[:_LONGEST]
    with ExitStack() as stack:
        if sys.platform != "win32":
            with suppress(OSError):  # with nowhere to write, it goes by the host's name alone
                path = Path(gettempdir(), f"tickcurve-{os.getuid()}.lock")
                file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
                stack.callback(os.close, file)
                first = zlib.crc32(prefix.encode()) * _SLOTS
                name = next((f"{host}-{slot}" for slot in range(_SLOTS) if _locks(file, first + slot)), host)
        yield name


def _locks(file: int, byte: int) -> bool:
    os.lseek(file, byte, os.SEEK_SET)
    try:
        os.lockf(file, os.F_TLOCK, 1)
    except (BlockingIOError, PermissionError):
        return False
    return True
