"""``tickcurve demo``."""

import asyncio
import sys

import click

from core.market.shocks import Scenario
from streamer.cli.options import http_option, option
from streamer.cli.running import exit_on_sigterm, or_exit, run_until_stopped
from streamer.cli.watch import show
from streamer.config import Config, KafkaSettings
from streamer.demo.credit import SETTINGS
from streamer.demo.embedded import embedded_command
from streamer.demo.feed import Feed
from streamer.demo.process import Broker, free_port, running
from streamer.kafka.cluster import DEADLINE_SECONDS, Cluster
from streamer.kafka.page_feed import PageFeed
from streamer.kafka.service import Service
from streamer.kafka.topics import prepare_topics
from streamer.web.live import LivePage
from streamer.web.logs import start_logging
from streamer.web.monitor import Monitor
from streamer.web.server import serving

# The embedded broker keeps its records in memory, so they must expire soon.
_CONFIG = Config(
    kafka=KafkaSettings(
        quotes_retention_hours=2 / 60, outputs_retention_hours=0.5 / 60, checkpoint_seconds=30
    ),
    credit=SETTINGS,
    scenarios={
        "Rates +100 bp": Scenario(rates=0.01),
        "Rates -100 bp": Scenario(rates=-0.01),
        "Steepener": Scenario(rates={"2Y": -0.0025, "30Y": 0.0025}),
        "Flattener": Scenario(rates={"2Y": 0.0025, "30Y": -0.0025}),
        "Vols +10 bp": Scenario(normal_vol=0.001),
        "Spreads +10%": Scenario(credit_scale=1.1),
    },
)
_HEADING = """Tickcurve is pricing simulated books on a simulated market. Ctrl-C stops it.

  Kafka bootstrap  {bootstrap}  (topics tickcurve.books, .hedges, .prices, .parameters, .rejects)
  Page             {url}/
  Metrics          {url}/metrics
  Try              {command} watch hedges --bootstrap {bootstrap}

"""


@click.command()
@option("--port", type=click.IntRange(0, 65535), help="The broker's. By default 9092, or any that is free.")
@http_option
@option("--rate", type=click.FloatRange(0.1, 1000), default=10.0, help="Moves of the market a second.")
@option("--seconds", type=click.FloatRange(0), help="Stop after this long.")
@option("--seed", type=int, default=1, help="Of the simulation.")
def demo(
    port: int | None, http: tuple[str, int] | None, rate: float, seconds: float | None, seed: int
) -> None:
    """Stream a simulated market through the embedded broker and the service."""
    exit_on_sigterm()
    start_logging("warning")
    with running(embedded_command, (free_port(9092) or 0) if port is None else port) as broker:
        cluster = Cluster(broker.address, _CONFIG.kafka.prefix)
        run_until_stopped(or_exit(cluster, _run(broker, cluster, http, rate, seconds, seed)))


async def _run(
    broker: Broker,
    cluster: Cluster,
    http: tuple[str, int] | None,
    rate: float,
    seconds: float | None,
    seed: int,
) -> None:
    feed, monitor = Feed(cluster, _CONFIG, seed), Monitor()
    await prepare_topics(cluster, _CONFIG.kafka, DEADLINE_SECONDS)
    await feed.load()
    page = PageFeed(cluster)
    live = LivePage(page.ask, _CONFIG.output, simulated=True)
    async with page, serving(monitor, http, _CONFIG.metrics.max_books, live) as url:
        command = sys.argv[0] if sys.argv[0].endswith("tickcurve") else "tickcurve"
        heading = _HEADING.format(bootstrap=broker.address, url=url, command=command)
        click.echo(heading, nl=False)
        parts = (
            Service(cluster, _CONFIG, None, monitor).run(),
            feed.stream(rate),
            show(cluster, "books", as_json=False, heading=heading),
        )
        tasks = [asyncio.create_task(part) for part in parts]
        try:
            ended, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
            for failed in ended:
                broker.check()
                failed.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
