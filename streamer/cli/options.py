"""The options that several commands share. Each has a ``TICKCURVE_*`` environment variable."""

import datetime
import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click

from core.dates.days import parse_day, to_date
from core.errors import InputError, shown
from streamer.config import Config, Units, check_prefix, parse_config
from streamer.messages.events import valuation_day
from streamer.messages.files.dates import DateOrder
from streamer.messages.files.numbers import DecimalMark
from streamer.messages.files.source import FileOptions
from streamer.messages.files.text import read_text

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(exists=True, dir_okay=False, allow_dash=True)

_HOST_AND_PORT = re.compile(r"(?:\[?([\w.:-]*?)\]?:)?(\d{1,5})", re.ASCII)


def option(flag: str, *names: str, parse: Callable[[Any], Any] | None = None, **settings: Any) -> Decorator:
    """``parse`` turns a value that was given into what the command takes, or raises ``InputError``."""

    def parsed(_: click.Context, __: click.Parameter, value: Any) -> Any:
        try:
            return value if parse is None or value is None else parse(value)
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    variable = "TICKCURVE_" + flag.removeprefix("--").upper().replace("-", "_")
    return click.option(
        flag, *names, envvar=variable, show_envvar=True, show_default=True, callback=parsed, **settings
    )


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def parse_date(text: str) -> datetime.date:
    return to_date(valuation_day(to_date(parse_day(text))))


def _host_and_port(text: str) -> tuple[str, int]:
    match = _HOST_AND_PORT.fullmatch(text)
    if match is None or int(match[2]) >= 2**16:
        raise InputError(f"{shown(text)} is not an address like 127.0.0.1:9464")
    return match[1] or "127.0.0.1", int(match[2])


def load_config(path: str | None) -> Config:
    if path is None:
        return Config()
    text = read_text(path, "utf-8")
    try:
        return parse_config(text, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _gather_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def gathered(**arguments: Any) -> Any:
        given = {
            each.name: arguments.pop(each.name) for each in fields(FileOptions) if each.name in arguments
        }
        return command(file_options=FileOptions(**given), **arguments)

    return gathered


def _units(flag: str, what: str) -> Decorator:
    return option(
        flag, type=click.Choice(get_args(Units)), default="decimal", help=f"Of the rates in {what}."
    )


http_option = option(
    "--http",
    metavar="HOST:PORT",
    parse=_host_and_port,
    help="For /metrics, /healthz, /readyz and a page. By default 127.0.0.1:9464, or any free port.",
)
config_option = option("--config", "config_path", type=FILE, help="A TOML file of settings.")
date_option = option(
    "--date", metavar="DATE", parse=parse_date, help="The valuation date, such as 2026-06-15."
)
json_option = option(
    "--json", "as_json", is_flag=True, help="Print the messages, one a line, and nothing else."
)
cluster_options = together(
    option("--bootstrap", metavar="HOST:PORT", default="127.0.0.1:9092", help="Brokers, parted by commas."),
    option("--prefix", parse=check_prefix, help="Of the topics' names, in place of the config's tickcurve."),
    config_option,
)
_quote_units = _units("--units", "quotes and ticks")
_notation = together(
    option("--decimal", type=click.Choice(get_args(DecimalMark)), help="The files' decimal mark."),
    option("--date-order", type=click.Choice(get_args(DateOrder)), help="How to read 01/02/2026."),
    option("--encoding", help="Of files that are not UTF-8 or UTF-16, such as cp1252."),
)
reading_options = together(_quote_units, _notation, _gather_file_options)
file_options = together(
    option("--quotes", type=FILE, help="JSON Lines, CSV with a header, or ORE's 'date key value' text."),
    option("--trades", type=FILE, help="JSON Lines, or CSV with a header."),
    option("--fixings", type=FILE, help="In any of the forms of --quotes."),
    _quote_units,
    _units("--trade-units", "trades"),
    _units("--fixing-units", "fixings"),
    _notation,
    option("--ignore-column", "ignore_columns", multiple=True, help="A column of the trades to pass over."),
    _gather_file_options,
)
