"""``tickcurve replay``."""

import datetime
import sys

import click

from streamer.cli.batch import Batch, batch_options
from streamer.cli.console import warn
from streamer.cli.options import FILE, load_config, option
from streamer.clock import clock_date
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions


@click.command()
@option(
    "--ticks",
    type=FILE,
    required=True,
    help="In any form of --quotes; JSON Lines may hold trades and events.",
)
@option(
    "--by-date", is_flag=True, help="One cycle for each date of the ticks, whose rows are its whole market."
)
@batch_options
def replay(
    ticks: str,
    by_date: bool,
    quotes: str | None,
    trades: str | None,
    fixings: str | None,
    file_options: FileOptions,
    config_path: str | None,
    date: datetime.date | None,
    only: set[str] | None,
    as_json: bool,
) -> None:
    """As price, and then one cycle for each line of ticks.

    Exits as price would on the last state.
    """
    config = load_config(config_path)
    files = Files(config, file_options, warn)
    stream = files.ticks(ticks, by_date)
    inputs = files.read(quotes, trades, fixings, date, lambda: stream.first_date or clock_date(config))
    batch = Batch(config, date, only, as_json)
    batch.open(inputs)
    for step in stream.steps(inputs.date, inputs.market()):
        batch.cycle(step)
    sys.exit(batch.status)
