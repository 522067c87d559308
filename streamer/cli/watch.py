"""``tickcurve watch``."""

import asyncio
import sys
from contextlib import aclosing

import click

from core.errors import described
from streamer.cli.batch import output_topic
from streamer.cli.console import print_messages, warn
from streamer.cli.options import cluster_options, json_option, option
from streamer.cli.running import configured, or_exit, run_until_stopped
from streamer.cli.screen import Screen
from streamer.kafka.cluster import BROKER_ERRORS, Cluster, backoff
from streamer.kafka.follower import follow
from streamer.web.logs import start_logging


@click.command()
@click.argument("topic")
@cluster_options
@json_option
@option("--once", is_flag=True, help="Print the current state, and exit.")
def watch(
    topic: str, bootstrap: str, prefix: str | None, config_path: str | None, as_json: bool, once: bool
) -> None:
    """Follow an output TOPIC: books, hedges, prices, parameters or rejects.

    It shows the current message of each key, and then what comes. It waits for an absent broker.
    """
    cluster, _ = configured(bootstrap, prefix, config_path)
    topic = output_topic(topic.removeprefix(cluster.prefix))
    start_logging("error")
    run_until_stopped(or_exit(cluster, show(cluster, topic, as_json, once)))


async def show(cluster: Cluster, topic: str, as_json: bool, once: bool = False, heading: str = "") -> None:
    delays, waiting = backoff(), False
    while True:
        screen = Screen(heading, redraw=sys.stdout.isatty() and not once)
        try:
            async with aclosing(follow(cluster, topic)) as batches:
                async for records in batches:
                    if waiting:
                        delays, waiting = backoff(), False
                    if as_json:
                        print_messages(each.value for each in records if each.value)
                    else:
                        screen.update(records)
                    sys.stdout.flush()
                    if once:
                        return
        except BROKER_ERRORS as error:
            if once or isinstance(error, BrokenPipeError):
                raise
            if not waiting:
                warn(f"waiting for the broker at {cluster.bootstrap}: {described(error)}")
            waiting = True
        await asyncio.sleep(next(delays))
