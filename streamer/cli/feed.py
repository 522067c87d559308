"""``tickcurve feed``."""

import asyncio
import sys

import click

from streamer.cli.console import Exit, warn
from streamer.cli.options import cluster_options, option
from streamer.cli.running import configured, run_until_stopped
from streamer.demo.feed import Feed
from streamer.web.logs import start_logging

_INSIST_SECONDS = 5.0  # longer than a client takes to close


@click.command()
@cluster_options
@option("--rate", type=click.FloatRange(0.1, 1000), default=10.0, help="Moves of the market a second.")
@option("--seconds", type=click.FloatRange(0), help="Stop after this long.")
@option("--seed", type=int, default=1, help="Of the simulation.")
def feed(
    bootstrap: str, prefix: str | None, config_path: str | None, rate: float, seconds: float | None, seed: int
) -> None:
    """Send the demo's simulated market and books to a broker.

    It waits for the broker, and outlives its restarts. Its quotes have the keys of real ones, so give it a
    --prefix of its own on a broker that carries a real market. Exits with 3 if --seconds pass before the
    broker has taken the books.
    """
    cluster, config = configured(bootstrap, prefix, config_path)
    start_logging("info")
    simulated = Feed(cluster, config, seed)
    timed_out = False

    async def run() -> None:
        nonlocal timed_out
        task = asyncio.create_task(simulated.run(rate))
        try:
            timed_out = not (await asyncio.wait([task], timeout=seconds))[0]
        finally:
            while not task.done():  # aiokafka can swallow a cancellation
                task.cancel()
                await asyncio.wait([task], timeout=_INSIST_SECONDS)
        if not timed_out:
            task.result()

    run_until_stopped(run())
    if timed_out and not simulated.loaded:
        warn(f"the broker at {cluster.bootstrap} did not take the books within {seconds:g} s", "error")
        sys.exit(Exit.NO_BROKER)
