"""The embedded broker: noida-db, which speaks Kafka's protocol. It is young, and not for production."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

from core.errors import InputError
from streamer.demo.process import LOOPBACK


def embedded_command(port: int, folder: Path) -> list[str]:
    """Runs the binary itself, since the package's own script does not pass signals on."""
    spec = find_spec("noida_db")
    places = spec.submodule_search_locations if spec else None
    binary = next((file for place in places or () for file in Path(place).glob("noida-db*")), None)
    if binary is None:
        raise InputError(
            "the embedded broker is not installed; install tickcurve with its extra: tickcurve[demo]"
        )
    if not os.access(binary, os.X_OK):
        binary = Path(shutil.copy(binary, folder))
        binary.chmod(0o700)
    options = ["--only", "kafka", "--host", LOOPBACK, "--kafka-port", str(port)]
    return [str(binary), "start", *options, "--data-dir", str(folder / "data")]
