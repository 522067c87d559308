"""``tickcurve publish``."""

import asyncio
import datetime
import sys
from collections.abc import Iterator

import click

from streamer.cli.console import Exit, warn
from streamer.cli.options import cluster_options, date_option, file_options, option, parse_date
from streamer.cli.progress import track
from streamer.cli.running import configured, or_exit
from streamer.clock import clock_date
from streamer.engine.engine import Engine
from streamer.kafka.publisher import last_date_event, moves, send
from streamer.kafka.topics import prepare_topics
from streamer.messages.files.events import date_entry
from streamer.messages.files.history import timed_moves
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import Entry, FileOptions
from streamer.messages.limits import MAX_RECORD_BYTES
from streamer.messages.records import OutputRecord
from streamer.messages.refusal import Refusal
from streamer.messages.wire import dump_json
from streamer.web.logs import start_logging

_FROM_FILES = "files"
_DOUBTS_NAMED = 10


@click.command()
@cluster_options
@file_options
@date_option
@option(
    "--set-date",
    metavar="[DATE]",
    is_flag=False,
    flag_value=_FROM_FILES,
    parse=lambda text: True if text.lower() in (_FROM_FILES, "true", "1") else parse_date(text),
    help="Also send a date event: of DATE, else of --date, else of the quotes' last date.",
)
@option("--timeout", type=click.FloatRange(0), default=30.0, help="Seconds to wait for the broker.")
def publish(
    bootstrap: str,
    prefix: str | None,
    config_path: str | None,
    quotes: str | None,
    trades: str | None,
    fixings: str | None,
    file_options: FileOptions,
    date: datetime.date | None,
    set_date: datetime.date | bool | None,
    timeout: float,
) -> None:
    """Send files to the input topics, each day's quotes as one move.

    Exits with 0 if every row was sent, 1 if some could not be read, 2 for a wrong call or an unreadable
    file, and 3 if the broker did not take them.
    """
    if not (quotes or trades or fixings or set_date):
        raise click.UsageError("Give --quotes, --trades, --fixings or --set-date.")
    cluster, config = configured(bootstrap, prefix, config_path)
    start_logging("error")

    async def service_date() -> datetime.date:
        await prepare_topics(cluster, config.kafka, timeout)
        return await last_date_event(cluster) or clock_date(config)

    def today() -> datetime.date:
        return (
            asyncio.run(or_exit(cluster, service_date())) if trades and not set_date else clock_date(config)
        )

    date = set_date if isinstance(set_date, datetime.date) else date
    inputs = Files(config, file_options, warn).read(quotes, trades, fixings, date, today)
    read = [
        [*inputs.events, *([date_entry("", 0, inputs.date)] if set_date else [])],
        inputs.quotes,
        inputs.trades,
    ]
    trial = Engine(config, live=False)
    events, ticks, booked = sendable = [list(_sendable(entries, trial)) for entries in read]
    _warn_of_doubts(trial)
    days = [move for day in timed_moves(ticks) for move in moves(map(dump_json, day))]

    async def run() -> None:
        await prepare_topics(cluster, config.kafka, timeout)
        await send(cluster, map(_record, events), days, map(_record, track(booked, "Sending trades")))

    asyncio.run(or_exit(cluster, run()))
    click.echo(
        f"Sent to {cluster.bootstrap}: quotes {len(ticks):,} (moves {len(days):,}), trades {len(booked):,}, "
        f"events {len(events):,}" + (f"; the valuation date is {inputs.date}" if set_date else "")
    )
    sys.exit(Exit.DONE if sum(map(len, sendable)) == sum(map(len, read)) else Exit.INCOMPLETE)


def _record(entry: Entry) -> OutputRecord:
    return OutputRecord(entry.topic, entry.key, entry.record().value)


def _sendable(entries: list[Entry], trial: Engine) -> Iterator[Entry]:
    """Each is also given to ``trial``, to learn what the service is likely to refuse."""
    for entry in track(entries, "Checking rows"):
        record = entry.record()
        if isinstance(entry.message, Refusal):
            warn(f"{entry.path} line {entry.line} is not sent: {entry.message}")
        elif len(record.value or b"") + len(entry.key or "") > MAX_RECORD_BYTES:
            warn(f"{entry.path} line {entry.line} is not sent: it has more than {MAX_RECORD_BYTES:,} bytes")
        else:
            trial.intake.accept(record, 0)
            yield entry


def _warn_of_doubts(engine: Engine) -> None:
    """These are sent all the same: the service decides, and its config may differ from this one."""
    for notice in engine.intake.notices.take():
        warn(notice)
    for reject in engine.intake.rejects.take(0)[:_DOUBTS_NAMED]:
        warn(f"the service is likely to refuse {reject.detail}")
    if (rest := engine.stats.rejects.total() - _DOUBTS_NAMED) > 0:
        warn(f"the service is likely to refuse {rest:,} more")
