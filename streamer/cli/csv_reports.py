"""Output messages as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from streamer.cli.cells import Message

CsvStyle = Literal["comma", "semicolon"]

_Rows = Iterator[Sequence[object]]

_TRADE_EXTRAS = (
    "standard_error",
    "clean_price",
    "dirty_price",
    "yield",
    "duration",
    "convexity",
    "z_spread",
    "par_fx_rate",
)

# A formula begins a cell. A spreadsheet that expects the other separator begins cells inside our text, too.
_FORMULA = re.compile(
    r"^(?=\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r\n])"
    r'|(?<=[,;\t\r\n])(?=[\s"]*[=+@]|"*-)'
)


class Report(NamedTuple):
    """``rows`` takes the messages of ``topics``. Empty ``optional`` columns, the last, are left out."""

    topics: tuple[str, ...]
    header: str
    rows: Callable[[list[Message]], _Rows]
    optional: tuple[str, ...] = ()


def report_csv(report: Report, messages: list[Message], style: CsvStyle) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if style == "comma" else ";")
    header, rows = report.header.split(), list(report.rows(messages))
    names = [*header, *report.optional]
    kept = [at for at in range(len(names)) if at < len(header) or any(row[at] is not None for row in rows)]
    writer.writerow(names[at] for at in kept)
    writer.writerows([_cell(row[at], style) for at in kept] for row in rows)
    return text.getvalue()


def _cell(value: object, style: CsvStyle) -> object:
    """Only text gets the apostrophe, so a negative number stays a number."""
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    return repr(value).replace(".", ",") if isinstance(value, float) and style == "semicolon" else value


def _of(kind: str, messages: Iterable[Message]) -> list[Message]:
    return sorted((each for each in messages if each["type"] == kind), key=lambda each: each.get("book", ""))


def _trades(messages: list[Message]) -> _Rows:
    """A refused trade has a row too, or a sum of the file would be short with no sign of it."""
    rows = []
    for chunk in _of("prices", messages):
        columns = chunk["columns"]
        for place in range(len(columns["id"])):
            names = ("id", "currency", "pv", "accrued", "par", "upfront", "error", *_TRADE_EXTRAS)
            cells = (columns[name][place] if columns.get(name) else None for name in names)
            rows.append((chunk["date"], chunk["book"], *cells))
    yield from sorted(rows, key=lambda row: row[1:3])
    for reject in _of("reject", messages):
        if reject["topic"].endswith("trades"):
            yield reject["date"], *[None] * 7, reject["detail"], *[None] * len(_TRADE_EXTRAS)


def _books(messages: list[Message]) -> _Rows:
    for book in _of("book", messages):
        reasons = " | ".join(f"{each['code']}: {each['detail']}" for each in book["reasons"])
        for currency in book["pv"] or [None]:
            figures = (book[name].get(currency) for name in ("pv", "dv01"))
            counts = (book["trades"], book["unpriced"])
            added = (book["basis01"].get(currency), book["refused"])
            yield book["date"], book["book"], currency, *figures, *counts, book["status"], reasons, *added


def _ladders(messages: list[Message]) -> _Rows:
    for message in _of("hedge", messages):
        hedges = {(each["currency"], each["key"]): each for each in message["hedges"]}
        risks = {(ccy, key): risk for ccy, own in message["ladder"].items() for key, risk in own.items()}
        for place in risks | hedges:
            trade = (hedges.get(place, {}).get(name) for name in ("side", "notional"))
            yield message["date"], message["book"], *place, risks.get(place), *trade


TRADES = Report(
    ("prices", "rejects"), "date book id currency pv accrued par upfront error", _trades, _TRADE_EXTRAS
)
BOOKS = Report(
    ("books",), "date book currency pv dv01 trades unpriced status reasons basis01 refused", _books
)
LADDERS = Report(("hedges",), "date book currency key pv_for_1bp hedge_side hedge_notional", _ladders)
