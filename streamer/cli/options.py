"""The options that several commands share. Each has a ``TICKCURVE_*`` environment variable."""

import datetime
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, get_args

import click

from core.dates.days import parse_day, to_date
from core.errors import InputError, shown
from streamer.cli.console import warn
from streamer.cli.progress import track
from streamer.config import Config, Units, check_prefix
from streamer.kafka.security import SASL_PASSWORD, TLS_KEY_PASSWORD, Mechanism, Security, SecurityProtocol
from streamer.messages.events import valuation_day
from streamer.messages.files.dates import DateOrder
from streamer.messages.files.numbers import DecimalMark
from streamer.messages.files.source import FileOptions
from streamer.messages.files.toml import read_config

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(exists=True, dir_okay=False, allow_dash=True)

_SECURITY = "tickcurve.security"  # where a click context keeps those options
_ENCODING = "tickcurve.encoding"
_HOST_AND_PORT = re.compile(r"(?:\[?([\w.:-]*?)\]?:)?(\d{1,5})", re.ASCII)


class _OneFile(click.Option):
    """Given twice, a plain option would drop the first file without a word."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        parser.add_option(obj=self, opts=self.opts, dest=self.name, action="append")

    def consume_value(self, ctx: click.Context, opts: Mapping[str, Any]) -> Any:
        given = opts.get(name := str(self.name))
        if isinstance(given, list) and len(given) > 1:
            raise click.BadParameter(f"it is given {len(given)} times, but takes one file", ctx, self)
        return super().consume_value(ctx, {name: given[0]} if isinstance(given, list) else opts)


def option(flag: str, *names: str, parse: Callable[[Any], Any] | None = None, **settings: Any) -> Decorator:
    """``parse`` turns a value that was given into what the command takes, or raises ``InputError``."""

    def parsed(_: click.Context, __: click.Parameter, value: Any) -> Any:
        try:
            return value if parse is None or value is None else parse(value)
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    variable = "TICKCURVE_" + flag.removeprefix("--").upper().replace("-", "_")
    settings.setdefault("callback", parsed)
    if settings.get("type") is FILE:
        settings["cls"] = _OneFile
    return click.option(flag, *names, envvar=variable, show_envvar=True, show_default=True, **settings)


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
    return Config() if path is None else read_config(path, _encoding(), warn)


def _encoding() -> str | None:
    context = click.get_current_context(silent=True)
    return context.meta.get(_ENCODING) if context else None


def _keep_encoding(context: click.Context, _: click.Parameter, name: str | None) -> None:
    """It bears on the config too, so every command that takes one has it."""
    context.meta[_ENCODING] = name


def load_security() -> Security:
    """Of the running command's options and the environment. Its files are tried at once."""
    context = click.get_current_context(silent=True)
    security = Security(
        **(context.meta.get(_SECURITY, {}) if context else {}),
        sasl_password=os.environ.get(SASL_PASSWORD),
        tls_key_password=os.environ.get(TLS_KEY_PASSWORD),
    )
    security.settings()
    return security


def _security_option(flag: str, text: str, choices: Any = None, metavar: str = "FILE") -> Decorator:
    """It goes to ``load_security``, not to the command. A ``click.Path`` would echo a misplaced secret."""

    def keep(context: click.Context, parameter: click.Parameter, value: str | None) -> None:
        context.meta.setdefault(_SECURITY, {})[parameter.name] = value

    kind: dict[str, Any] = {"metavar": metavar}
    if choices:
        kind = {"type": click.Choice(get_args(choices))}
    return option(flag, expose_value=False, callback=keep, help=text, **kind)


def _gather_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def gathered(**arguments: Any) -> Any:
        given = {
            each.name: arguments.pop(each.name) for each in fields(FileOptions) if each.name in arguments
        }
        return command(file_options=FileOptions(_encoding(), track=track, **given), **arguments)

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
config_option = together(
    option("--config", "config_path", type=FILE, help="A TOML file of settings."),
    option(
        "--encoding",
        expose_value=False,
        callback=_keep_encoding,
        help="Of files that are not UTF-8 or UTF-16, such as cp1250.",
    ),
)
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
    _security_option(
        "--security-protocol",
        "By default SASL_SSL with a SASL option, else SSL with a TLS option, else PLAINTEXT.",
        SecurityProtocol,
    ),
    _security_option("--tls-ca", "The issuers to trust, as PEM. By default the system's."),
    _security_option("--tls-cert", "The client's certificate, as PEM, for mutual TLS."),
    _security_option("--tls-key", "Its private key, as PEM."),
    _security_option("--tls-key-password-file", f"Holds the key's password. Or set {TLS_KEY_PASSWORD}."),
    _security_option("--sasl-mechanism", "How to log in.", Mechanism),
    _security_option("--sasl-username", "Who logs in.", metavar="NAME"),
    _security_option("--sasl-password-file", f"Holds the password. Or set {SASL_PASSWORD}."),
)
_quote_units = _units("--units", "quotes and ticks")
_notation = together(
    option("--decimal", type=click.Choice(get_args(DecimalMark)), help="The files' decimal mark."),
    option("--date-order", type=click.Choice(get_args(DateOrder)), help="How to read 01/02/2026."),
    option(
        "--sheet", "sheets", multiple=True, help="To read, of an .xlsx workbook. Repeat it for each table."
    ),
)
reading_options = together(_quote_units, _notation, _gather_file_options)
file_options = together(
    option("--quotes", type=FILE, help="JSON Lines, CSV, .xlsx, or ORE's 'date key value' text."),
    option("--trades", type=FILE, help="JSON Lines, CSV or .xlsx."),
    option("--fixings", type=FILE, help="In any of the forms of --quotes."),
    _quote_units,
    _units("--trade-units", "trades"),
    _units("--fixing-units", "fixings"),
    _notation,
    option("--ignore-column", "ignore_columns", multiple=True, help="A column of the trades to pass over."),
    _gather_file_options,
)
