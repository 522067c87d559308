"""``tickcurve serve``."""

import datetime
import gc
import logging

import click

from streamer.cli.options import cluster_options, date_option, http_option, option
from streamer.cli.running import configured, run_until_stopped
from streamer.kafka.identity import check_name
from streamer.kafka.page_feed import PageFeed
from streamer.kafka.service import Service
from streamer.web.live import LivePage
from streamer.web.logs import start_logging
from streamer.web.monitor import Monitor
from streamer.web.server import serving

# A flood's cycle holds 5,000 records. At the default of 700 they would bring on a full search for garbage
# every second, each of which holds up the ticks.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000

log = logging.getLogger(__name__)


@click.command()
@cluster_options
@date_option
@http_option
@option(
    "--instance",
    metavar="NAME",
    parse=check_name,
    help="Its name in the group. By default the host's, with a number.",
)
@option(
    "--discard-checkpoint",
    is_flag=True,
    help="If the checkpoint cannot be read, rebuild without it and replace it.",
)
@option("--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info")
def serve(
    bootstrap: str,
    prefix: str | None,
    config_path: str | None,
    date: datetime.date | None,
    http: tuple[str, int] | None,
    instance: str | None,
    discard_checkpoint: bool,
    log_level: str,
) -> None:
    """Run the service, until SIGTERM or Ctrl-C.

    It waits for the broker, creates missing topics, rebuilds its state from them and then publishes.
    Instances with the same topic prefix share the books.
    """
    cluster, config = configured(bootstrap, prefix, config_path)
    monitor = Monitor()
    start_logging(log_level)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    async def run() -> None:
        async with (
            PageFeed(cluster) as page,
            serving(monitor, http, config.metrics.max_books, LivePage(page.ask, config.output)),
        ):
            await Service(cluster, config, date, monitor, instance, discard_checkpoint).run()

    run_until_stopped(run())
    log.info("stopped")
