"""A broker as a child process on loopback, with its data in a temporary folder."""

import ctypes
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError

LOOPBACK = "127.0.0.1"

_START_SECONDS = 120.0
_STOP_SECONDS = 20.0
_PR_SET_PDEATHSIG = 1
_LOG_TAIL = 2000

Command = Callable[[int, Path], list[str]]  # of the port and the data folder


@dataclass(frozen=True)
class Broker:
    port: int
    process: subprocess.Popen[bytes]
    log: Path

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def check(self) -> None:
        if self.process.poll() is not None:
            tail = self.log.read_text(errors="replace")[-_LOG_TAIL:]
            raise InputError(f"the broker ended with status {self.process.returncode}:\n{tail}")


def free_port(wanted: int = 0) -> int | None:
    """``wanted`` if nothing listens there; for 0, any such port."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            return None
        return int(probe.getsockname()[1])


@contextmanager
def running(command: Command, port: int = 0) -> Iterator[Broker]:
    """Starts a broker, waits until it takes connections, and stops it at the end."""
    if (chosen := free_port(port)) is None:
        raise InputError(f"port {port} is in use; choose another --port")
    with TemporaryDirectory(prefix="tickcurve-broker-") as folder, Path(folder, "log").open("wb") as log:
        process = subprocess.Popen(
            command(chosen, Path(folder)),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C must reach the broker only after its clients
            preexec_fn=_end_with_parent(),
        )
        try:
            broker = Broker(chosen, process, Path(log.name))
            _wait_until_open(broker)
            yield broker
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _end_with_parent() -> Callable[[], object] | None:
    """On Linux, a parent that is killed outright leaves no broker behind."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def _wait_until_open(broker: Broker) -> None:
    until = time.monotonic() + _START_SECONDS
    while time.monotonic() < until:
        broker.check()
        with socket.socket() as probe:
            if probe.connect_ex((LOOPBACK, broker.port)) == 0:
                return
        time.sleep(0.02)
    raise InputError(f"the broker did not open port {broker.port} within {_START_SECONDS:g} s")
