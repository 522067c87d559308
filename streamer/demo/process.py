"""A broker as a child process on loopback, with its data in a temporary folder."""

import ctypes
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError

LOOPBACK = "127.0.0.1"

_START_SECONDS = 120.0
_STOP_SECONDS = 20.0
_PR_SET_PDEATHSIG = 1
_LOG_TAIL = 2000

Command = Callable[[int, Path], list[str]]  # of the port and the data folder


class Broker:
    """It can be stopped and started again on the same data."""

    process: subprocess.Popen[bytes]

    def __init__(self, port: int, arguments: list[str], log: Path) -> None:
        self.port = port
        self.log = log
        self._arguments = arguments

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._arguments,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C must reach the broker only after its clients
                preexec_fn=_end_with_parent(),
            )
        try:
            _wait_until_open(self)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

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
    with TemporaryDirectory(prefix="tickcurve-broker-") as folder:
        broker = Broker(chosen, command(chosen, Path(folder)), Path(folder, "log"))
        broker.start()
        try:
            yield broker
        finally:
            broker.stop()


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
