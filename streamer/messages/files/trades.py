"""Files of trades."""

import datetime
import re
from functools import cache, partial
from typing import Any
from unicodedata import normalize

import msgspec.inspect as types

from core.errors import shown, unknown
from core.instruments.catalogue import TRADE_TYPES
from core.tables import plain_type
from streamer.messages.files.rows import Cells, Columns
from streamer.messages.files.source import Entry, FileOptions, Source, Warn, made
from streamer.messages.refusal import Refusal
from streamer.messages.trades import ANNOTATIONS, RATE_FIELDS

_COLUMNS = Columns((("id", "book", "type"),), {"trade_id": "id", "trade_type": "type"})
_TENOR = re.compile(r"(\d+[DWMY])+", re.IGNORECASE)
_DATED = ("start", "end", "expiry", "fee_date", "trade_date")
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
        trade["type"] = _COLUMNS.name(row.get("type", ""))
    kind = trade.get("type")
    if kind == "cancel":
        return made("trades", trade_id, None)
    if isinstance(kind, str) and kind in TRADE_TYPES:
        subject = f"trade {shown(trade_id)}"
        for name in [name for name in trade if name != "type"]:
            if isinstance(row, Cells):
                trade[name] = _cell(source, subject, row, name, _fields(kind))
            elif name in RATE_FIELDS:
                trade[name] = source.number(subject, row, name, source.options.trade_units)
        if trade.get("trade_date") is None and _needs_anchor(trade):
            trade["trade_date"] = str(today)
    return made("trades", trade_id, trade)


def _needs_anchor(trade: dict[str, Any]) -> bool:
    anchored = [] if trade["type"] == "future" else [trade.get("expiry", trade.get("start"))]
    if "name" in trade:  # a credit trade starts at once, and its tenor counts from the trade date
        anchored = [trade.get("end"), *([None] if "upfront" in trade else [])]
    anchored += [trade.get("fee_date")] if trade.get("fee") else []
    return any(when is None or _TENOR.fullmatch(str(when)) for when in anchored)


def _cell(source: Source, trade: str, row: Cells, name: str, fields: dict[str, types.Type]) -> object:
    """A cell as the type of its field. Text that fits none is left for the trade's own check to name."""
    subject, text, kind = f"{trade}: {name}", row[name], fields.get(name)
    if kind is None:
        cure = f"To pass it over, give --ignore-column {shown(name)}."
        raise Refusal("invalid_trade", f"{trade}: {unknown('column', name, fields)} {cure}")
    if name in _DATED:
        return text if _TENOR.fullmatch(text) else str(source.date(subject, text))
    if isinstance(kind, types.FloatType | types.IntType):
        number = source.number(
            subject, row, name, source.options.trade_units if name in RATE_FIELDS else None
        )
        return int(number) if isinstance(kind, types.IntType) and number.is_integer() else number
    if isinstance(kind, types.BoolType):
        return _TRUTH.get(text.lower(), text)
    if isinstance(kind, types.LiteralType):
        return next((each for each in kind.values if _COLUMNS.name(str(each)) == _COLUMNS.name(text)), text)
    return text


@cache
def _column_names(headings: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(_COLUMNS.name, headings))


@cache
def _fields(trade_type: str) -> dict[str, types.Type]:
    struct = types.type_info(TRADE_TYPES[trade_type])
    assert isinstance(struct, types.StructType)
    return {field.name: plain_type(field.type) for field in struct.fields}
