"""The layout of a table, and of the numbers in it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from streamer.cli.console import printable

Message = dict[str, Any]


def table(headings: str, rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """``headings`` are parted by ``|``; one that begins with ``>`` is aligned right. No cell is ever cut."""
    columns = headings.split("|")
    lines = [[each.lstrip(">") for each in columns], *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * min(width, 60) for width in widths])
    for line in lines:
        cells = zip(line, widths, columns, strict=True)
        yield "  ".join(
            cell.rjust(width) if name[0] == ">" else cell.ljust(width) for cell, width, name in cells
        ).rstrip()
    yield ""


def money(amount: float | None) -> str:
    return "" if amount is None else f"{amount:z,.2f}"


def percent(rate: float | None) -> str:
    return "" if rate is None else f"{100 * rate:z.4f}"


def title(what: str, message: Message) -> str:
    return printable(
        f"{what} on {message['date']}" + ("" if message["status"] == "ok" else f" ({message['status']})")
    )


def reason_lines(messages: list[Message], name: str) -> Iterator[str]:
    lines = [f"{each[name]}: {why['code']}: {why['detail']}" for each in messages for why in each["reasons"]]
    yield from map(printable, [*lines, ""] if lines else [])
