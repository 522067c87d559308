"""``tickcurve price``."""

import datetime
import sys
from collections.abc import Iterator

import click
import msgspec

from core.instruments.trades import MAX_NAME_LENGTH
from streamer.cli.batch import Batch, batch_options
from streamer.cli.console import warn, write_file
from streamer.cli.options import load_config, option
from streamer.clock import clock_date
from streamer.engine.ledger import Ledger
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions


@click.command()
@batch_options
@option("--hedge-trades", type=click.Path(dir_okay=False), help="Write the hedges here, as trades to book.")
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
) -> None:
    """Value books once, from files, with no broker.

    Exits with 0 if every trade is priced, 1 if some are not, and 2 for a wrong call or an unreadable file.
    """
    if quotes is None:
        raise click.UsageError("Missing option '--quotes'.")
    config = load_config(config_path)
    inputs = Files(config, file_options, warn).read(quotes, trades, fixings, date, lambda: clock_date(config))
    batch = Batch(config, date, only, as_json)
    batch.open(inputs)
    if not any(asset == "rates" for asset, _ in batch.engine.market.quotes.seen):
        warn(f"{quotes} holds no usable rates quote")
    if hedge_trades:
        write_file(hedge_trades, b"".join(_hedge_lines(batch.engine.ledger, inputs.date)))
    sys.exit(batch.status)


def _hedge_lines(ledger: Ledger, date: datetime.date) -> Iterator[bytes]:
    for book, report in sorted(ledger.reports.items()):
        for hedge in report.all_hedges():
            signed = hedge.notional if hedge.side in ("receive", "buy") else -hedge.notional
            trade = ledger.markets[hedge.currency].hedge_trade(hedge.key, signed)
            name = f"{book} {date} {hedge.key}"[-MAX_NAME_LENGTH:]
            yield msgspec.json.encode(msgspec.structs.replace(trade, id=name, book=book)) + b"\n"
