"""Files of trades."""

import datetime
import re
from contextlib import suppress
from functools import cache, partial
from typing import Any
from unicodedata import normalize

import msgspec.inspect as types

from core.errors import shown, unknown
from core.tables import plain_type
from streamer.messages.files.dates import ISO_DATE
from streamer.messages.files.source import Entry, FileOptions, Source, made, type_name
from streamer.messages.files.table import Cells, Columns, Faulty, check_sound
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal
from streamer.messages.trades import ANNOTATIONS, RATE_FIELDS
from streamer.trade_types import TRADE_TYPES

_COLUMNS = Columns((("id", "book", "type"),), {"trade_id": "id", "trade_type": "type"})
_TENOR = re.compile(r"(\d+[DWMY])+", re.IGNORECASE)
_DATED = ("start", "end", "expiry", "maturity", "_date")  # how the names of such fields end
_AMOUNTS = ("notional", "fee")
_MONTH = re.compile(r"\d{4}-\d\d")
_NO_DECADE = re.compile(r"\D\d\s*$")  # a future's ticker, such as SR3Z4
_NAMED_MONTH = re.compile(r"[^\W\d]{3,10}\.?[- ]?(\d\d|\d{4})")
_PLAIN_AMOUNT = re.compile(r"\s*\d+(\.\d*)?([eE]\+?\d+)?\s*")
_TRUTH = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)


def read_trades(path: str, today: datetime.date, options: FileOptions, warn: Warn) -> list[Entry]:
    """The last version of each trade. ``today`` anchors the tenors of those with no ``trade_date``."""
    source = Source(path, _COLUMNS, options, warn)
    entries = [source.entry(row, "trades", partial(trade_entry, source, today)) for row in source.objects()]
    spellings: dict[str, str] = {}
    for book in sorted({str(each.message.get("book")) for each in entries if isinstance(each.message, dict)}):
        first = spellings.setdefault(re.sub(r"\W", "", normalize("NFKC", book)).casefold(), book)
        if first != book:
            warn(f"{path}: the books {first!a} and {book!a} look alike, but are kept apart")
    return source.last_of_each(entries, "a trade id")


def trade_entry(source: Source, today: datetime.date, row: dict[str, Any]) -> Entry:
    """A trade, or for the type ``cancel`` its tombstone."""
    trade_id = row.get("id")
    if not isinstance(trade_id, str) or not trade_id:
        raise Refusal("malformed", "the trade has no id" if not trade_id else "a trade's id must be text")
    ignored = _column_names(source.options.ignore_columns + (ANNOTATIONS if isinstance(row, Cells) else ()))
    trade = {name: value for name, value in row.items() if not ignored or _COLUMNS.name(name) not in ignored}
    if isinstance(row, Cells):
        for name, cell in trade.items():
            if isinstance(cell, Faulty):
                check_sound(f"trade {shown(trade_id)}: {name}", cell)
        trade["type"] = _COLUMNS.name(row.get("type", ""))
    elif "type" in trade:
        trade["type"] = type_name(trade["type"])
    kind = trade.get("type")
    if kind == "cancel":
        return made("trades", trade_id, None)
    if isinstance(kind, str) and kind in TRADE_TYPES:
        subject = f"trade {shown(trade_id)}"
        fields = _fields(kind)
        for name in [name for name in trade if name != "type"]:
            if isinstance(row, Cells) or _is_loose(name, row[name], fields.get(name)):
                trade[name] = _cell(source, subject, row[name], name, fields)
            elif name in RATE_FIELDS:
                trade[name] = source.number(subject, row[name], source.options.trade_units)
        if trade.get("trade_date") is None and _needs_anchor(trade):
            trade["trade_date"] = str(today)
    return made("trades", trade_id, trade)


def _needs_anchor(trade: dict[str, Any]) -> bool:
    anchored = [] if trade["type"] == "future" else [trade.get("expiry", trade.get("start"))]
    if "name" in trade:  # a credit trade starts at once, and its tenor counts from the trade date
        anchored = [trade.get("end"), *([None] if "upfront" in trade else [])]
    anchored += [None] if _NO_DECADE.search(str(trade.get("contract", ""))) else []
    anchored += [trade.get("fee_date")] if trade.get("fee") else []
    return any(when is None or _TENOR.fullmatch(str(when)) for when in anchored)


def _is_loose(name: str, value: object, kind: types.Type | None) -> bool:
    """Whether a JSON field holds text that needs reading as a cell does, as where CSV was converted."""
    if not isinstance(value, str) or kind is None:
        return False
    if name.endswith(_DATED):
        return not ISO_DATE.fullmatch(value)
    return (
        value not in kind.values
        if isinstance(kind, types.LiteralType)
        else not isinstance(kind, types.StrType)
    )


def _cell(source: Source, trade: str, text: str, name: str, fields: dict[str, types.Type]) -> object:
    """A cell as the type of its field. Text that fits none is left for the trade's own check to name."""
    subject, kind = f"{trade}: {name}", fields.get(name)
    if kind is None:
        cure = f"To pass it over, give --ignore-column {shown(name)}."
        raise Refusal("invalid_trade", f"{trade}: {unknown('column', name, fields)} {cure}")
    if name.endswith(_DATED):
        return text if _TENOR.fullmatch(text) else str(source.date(subject, text))
    if name == "month":
        return _month(source, subject, text)
    if name == "notional_steps":
        return ";".join(_step(source, subject, each) for each in text.split(";"))
    if isinstance(kind, types.FloatType | types.IntType):
        fraction = not name.endswith(_AMOUNTS) and isinstance(kind, types.FloatType)  # such as attach: 3%
        units = source.options.trade_units if name in RATE_FIELDS else "decimal" if fraction else None
        number = source.number(subject, text, units)
        return int(number) if isinstance(kind, types.IntType) and number.is_integer() else number
    if isinstance(kind, types.BoolType):
        return _TRUTH.get(text.lower(), text)
    if isinstance(kind, types.LiteralType):
        return next((each for each in kind.values if _COLUMNS.name(str(each)) == _COLUMNS.name(text)), text)
    return str(text)


def _month(source: Source, subject: str, text: str) -> str:
    """A spreadsheet turns 2027-06 into the first of that month, and may save it as Jun-27."""
    if _MONTH.fullmatch(text):
        return text
    with suppress(Refusal):
        if (when := source.date(subject, f"1 {text}" if _NAMED_MONTH.fullmatch(text) else text)).day == 1:
            return f"{when:%Y-%m}"
    return text


def _step(source: Source, subject: str, text: str) -> str:
    when, found, amount = text.partition("=")
    if not found:
        return text
    if not _PLAIN_AMOUNT.fullmatch(amount):
        amount = repr(source.number(subject, amount.strip(), None))
    return f"{when if _TENOR.fullmatch(when.strip()) else source.date(subject, when)}={amount}"


@cache
def _column_names(headings: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(_COLUMNS.name, headings))


@cache
def _fields(trade_type: str) -> dict[str, types.Type]:
    struct = types.type_info(TRADE_TYPES[trade_type])
    assert isinstance(struct, types.StructType)
    return {field.name: plain_type(field.type) for field in struct.fields}
