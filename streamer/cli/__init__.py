"""The ``tickcurve`` command."""

import gc
import os
import sys
from importlib import import_module

import click

from streamer.cli.console import Exit, warn

__all__ = ["main"]

_COMMANDS = ("demo", "broker", "serve", "publish", "feed", "watch", "price", "replay", "estimate", "backtest")


class _Commands(click.Group):
    """Imports only the command that is run, which keeps the start quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> None:
        from core import InputError

        try:
            super().invoke(ctx)
        except InputError as error:
            warn(str(error), "error")
            ctx.exit(Exit.WRONG_CALL)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="tickcurve")
def tickcurve() -> None:
    """A streaming pricer: rates and credit ticks in on Kafka; repriced books, hedges and curves out."""


def main() -> None:
    # The matrices are small, and waking BLAS's threads costs more than they save. This must precede NumPy.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    if len(sys.argv) > 1 and sys.argv[1] in _COMMANDS:
        # Modules live to the end, so searching them for garbage would only slow the start and the exit.
        gc.disable()
        import_module(f"{__name__}.{sys.argv[1]}")
        gc.freeze()
        gc.enable()
    tickcurve()
