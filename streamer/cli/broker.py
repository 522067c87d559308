"""``tickcurve broker``."""

from contextlib import suppress

import click

from streamer.cli.options import option
from streamer.cli.running import exit_on_sigterm
from streamer.demo.apache import KAFKA_VERSION, apache_command
from streamer.demo.embedded import embedded_command
from streamer.demo.process import running


@click.command()
@option("--port", type=click.IntRange(0, 65535), default=9092, help="On 127.0.0.1; 0 takes any that is free.")
@option("--apache", is_flag=True, help=f"Run Apache Kafka {KAFKA_VERSION}, which needs Java 17 and Maven.")
def broker(port: int, apache: bool) -> None:
    """Run a local broker until stopped. Its data ends with it: it is not for production."""
    exit_on_sigterm()
    with (
        suppress(KeyboardInterrupt),
        running(apache_command if apache else embedded_command, port) as started,
    ):
        name = f"Apache Kafka {KAFKA_VERSION}" if apache else "The embedded broker"
        click.echo(f"{name} listens at {started.address}")
        started.process.wait()
        started.check()
