"""The TOML file of an index's affine parameters, version 1."""

import json
from pathlib import Path
from typing import Any

from core.errors import InputError, shown
from core.tables import convert, renamed, respelled, toml_table
from core.tranches.affine import Dynamics

VERSION = 1

_MAX_BYTES = 1 << 20


def read_dynamics(path: Path) -> Dynamics:
    """Of a UTF-8 file. Raises ``InputError`` with its name."""
    try:
        with path.open("rb") as file:
            return checked_dynamics(toml_table(file.read(_MAX_BYTES).decode("utf-8-sig")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def checked_dynamics(table: dict[str, Any]) -> Dynamics:
    table = renamed(table, str.lower)
    if "version" not in table:
        raise InputError(f"it lacks its first line, version = {VERSION}")
    if (version := respelled(table.pop("version"), int)) != VERSION:
        raise InputError(f"version is {shown(version)}, but this release reads version {VERSION}")
    table.pop("estimate", None)
    dynamics = convert(table := respelled(table, Dynamics), Dynamics)
    if lacking := [name for name in ("model", *dynamics.names) if name not in table]:
        raise InputError(f"it lacks {', '.join(lacking)}")
    return dynamics


def dynamics_text(dynamics: Dynamics, estimate: dict[str, object]) -> str:
    """``estimate`` says where the parameters come from. Nothing reads it."""
    own = {"version": VERSION} | {
        name: getattr(dynamics, name) for name in ("model", *dynamics.names, "noise")
    }
    lines = [
        [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in each.items()]
        for each in (own, estimate)
    ]
    return "\n".join([*lines[0], "", "[estimate]", *lines[1], ""])
