"""The TOML file of an index's affine parameters, version 1."""

import json
import tomllib
from pathlib import Path

from core.errors import InputError, shown
from core.tables import convert
from core.tranches.affine import Dynamics

VERSION = 1

_MAX_BYTES = 1 << 20


def read_dynamics(path: Path) -> Dynamics:
    """Raises ``InputError`` with the file's name."""
    try:
        with path.open("rb") as file:
            table = tomllib.loads(file.read(_MAX_BYTES).decode("utf-8-sig"))
        if (version := table.pop("version", None)) != VERSION:
            raise InputError(f"version is {shown(version)}, but this release reads version {VERSION}")
        table.pop("estimate", None)
        dynamics = convert(table, Dynamics)
        if lacking := [name for name in ("model", *dynamics.names) if name not in table]:
            raise InputError(f"it lacks {', '.join(lacking)}")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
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
