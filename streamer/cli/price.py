"""``tickcurve price``."""

import datetime
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import click
import msgspec
import orjson

from core.instruments.trades import MAX_NAME_LENGTH
from streamer.cli.batch import Batch, batch_options
from streamer.cli.console import warn
from streamer.cli.csv_reports import BOOKS, LADDERS, TRADES, CsvStyle, report_csv
from streamer.cli.options import load_config, option
from streamer.cli.output_files import check_outputs, write_file
from streamer.clock import clock_date
from streamer.engine.books.ledger import Ledger
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions

_STANDARD_OUTPUT = "-"
_CSV = click.Path(dir_okay=False, allow_dash=True)


@click.command()
@batch_options
@option("--hedge-trades", type=click.Path(dir_okay=False), help="Write the hedges here, as trades to book.")
@option("--csv", "trades_csv", type=_CSV, help="Write each trade's values here; - is standard output.")
@option("--books-csv", type=_CSV, help="Write each book's values here.")
@option("--ladders-csv", type=_CSV, help="Write each book's risk and hedges here, by quote.")
@option(
    "--csv-style",
    type=click.Choice(get_args(CsvStyle)),
    default="comma",
    help="With semicolon, numbers have a decimal comma.",
)
def price(
    quotes: str | None,
    trades: str | None,
    fixings: str | None,
    file_options: FileOptions,
    config_path: str | None,
    date: datetime.date | None,
    only: set[str] | None,
    as_json: bool,
    hedge_trades: str | None,
    trades_csv: str | None,
    books_csv: str | None,
    ladders_csv: str | None,
    csv_style: CsvStyle,
) -> None:
    """Value books once, from files, with no broker.

    Exits with 0 if every trade is priced, 1 if some are not, and 2 for a wrong call or an unreadable file.
    """
    if quotes is None:
        raise click.UsageError("Missing option '--quotes'.")
    paths = {"--csv": trades_csv, "--books-csv": books_csv, "--ladders-csv": ladders_csv}
    reports = [
        (path, each) for path, each in zip(paths.values(), (TRADES, BOOKS, LADDERS), strict=True) if path
    ]
    printed = [flag for flag, path in paths.items() if path == _STANDARD_OUTPUT]
    if len(printed) + as_json > 1:
        raise click.UsageError(f"Standard output takes one thing only; give {printed[-1]} a file's name.")
    config = load_config(config_path)
    dynamics = [Path(config_path or "").parent / each.dynamics for each in config.credit.indices.values()]
    check_outputs(
        {flag: path for flag, path in paths.items() if flag not in printed}
        | {"--hedge-trades": hedge_trades},
        [quotes, trades, fixings, config_path, *dynamics],
    )
    inputs = Files(config, file_options, warn).read(quotes, trades, fixings, date, lambda: clock_date(config))
    kept = {topic for _, report in reports for topic in report.topics}
    batch = Batch(config, date, set() if printed else only, as_json, kept)
    messages = [orjson.loads(value) for topic, value in batch.open(inputs) if topic in kept]
    if not any(asset == "rates" for asset, _ in batch.engine.market.quotes.seen):
        warn(f"{quotes} holds no usable rates quote")
    if hedge_trades:
        write_file(hedge_trades, b"".join(_hedge_lines(batch.engine.ledger, inputs.date)))
    for path, report in reports:
        text = report_csv(report, messages, csv_style)
        if path == _STANDARD_OUTPUT:
            sys.stdout.buffer.write(text.encode())
        else:
            write_file(path, text.encode("utf-8-sig"))  # without the mark, Excel takes it for a code page
    sys.exit(batch.status)


def _hedge_lines(ledger: Ledger, date: datetime.date) -> Iterator[bytes]:
    for book, report in sorted(ledger.reports.items()):
        for hedge in report.all_hedges():
            signed = hedge.notional if hedge.side in ("receive", "buy") else -hedge.notional
            if not (trade := ledger.hedge_trade(hedge.currency, hedge.key, signed)):
                warn(f"the hedge of {book} in {hedge.key} is no trade that can be booked, and is left out")
                continue
            name = f"{book} {date} {hedge.key}"[-MAX_NAME_LENGTH:]
            yield msgspec.json.encode(msgspec.structs.replace(trade, id=name, book=book)) + b"\n"
