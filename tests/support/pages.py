"""The docs' pages, and a shell that runs their blocks as a reader would."""

import os
import re
import signal
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

from streamer.demo.process import free_port
from tests.support.live import PATIENCE, eventually
from tests.support.reference import ROOT

PAGES = (ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md")))


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def fenced(text):
    """The language and the content of each block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def blocks(name, language):
    return [content for own, content in fenced(page(name)) if own == language]


class Shell:
    """One bash, which stops at the first command that fails. Variables give its servers free ports."""

    def __init__(self, folder, start_in, **variables):
        self._folder = folder
        environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "TICKCURVE_HTTP": f"127.0.0.1:{free_port()}",
            **variables,
        }
        self._bash = subprocess.Popen(
            ["bash", "-e"],
            stdin=subprocess.PIPE,
            text=True,
            cwd=start_in,
            env=os.environ | environment,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._bash.pid, signal.SIGKILL)
        self._bash.communicate(timeout=PATIENCE)

    def run(self, commands):
        """What they print."""
        output, done = self._file(), self._file()
        self._type(f"{{\n{commands}\n}} > '{output}' 2>&1 < /dev/null\n: > '{done}'")
        self._until(done.exists, output)
        return output.read_text()

    def interrupt(self, command, once_it_prints):
        """Run it until its output passes that check, and then do as Ctrl-C does. It must exit with 0."""
        output = self._file()
        self.run(f"{{ exec {command}\n}} > '{output}' 2>&1 &")
        self._until(lambda: output.exists() and once_it_prints(output.read_text()), output)
        self.run("kill -INT $!; wait $!")

    def _type(self, text):
        print(text, file=self._bash.stdin, flush=True)

    def _file(self):
        return self._folder / uuid.uuid4().hex

    def _until(self, condition, output):
        try:
            eventually(lambda: condition() or self._bash.poll() is not None)
            assert self._bash.poll() is None, "a command failed"
        except AssertionError as error:
            error.add_note(output.read_text())
            raise
