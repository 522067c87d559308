"""The layout of a table, and of the numbers in it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, takewhile
from typing import Any
from unicodedata import category, east_asian_width

from streamer.cli.console import printable

Message = dict[str, Any]

_GAP = "  "
_CUT = "~"  # in ASCII, which any terminal shows
_NARROWEST = 12  # to which a column of text is cut
_LONGEST_RULE = 60


def table(headings: str, rows: Iterable[Sequence[str]], width: int | None = None) -> Iterator[str]:
    """``headings`` are parted by ``|``; one that begins with ``>`` is aligned right.

    To fit a ``width``, it leaves out the columns whose headings end in ``?``, from the right. Then it
    narrows those of text: the last is folded, and others are cut. With no width, no cell is ever cut.
    """
    columns = headings.split("|")
    lines = [[each.strip(">?") for each in columns], *([printable(cell) for cell in row] for row in rows)]
    widths = {place: max(map(span, cells)) for place, cells in enumerate(zip(*lines, strict=True))}
    if width is not None:
        _narrow(widths, columns, width)
    lines.insert(1, ["-" * min(widths.get(place, 0), _LONGEST_RULE) for place in range(len(columns))])
    *_, last = widths
    for line in lines:
        more: list[str] = []
        if span(line[last]) > widths[last]:
            line[last], *more = folded(line[last], widths[last])
        yield _GAP.join(
            _padded(line[at], size, columns[at][0] == ">") for at, size in widths.items()
        ).rstrip()
        yield from (" " * (_total(widths) - widths[last]) + each for each in more)
    yield ""


def span(text: str) -> int:
    """The terminal's columns that it takes: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    return sum(1 + (east_asian_width(each) in "WF") for each in text if category(each) not in ("Mn", "Me"))


def cut(text: str, width: int) -> str:
    """Marked where it is cut. A number goes whole or not at all, since its start reads as a smaller one."""
    if span(text) <= width:
        return text
    start = _start(text, width - len(_CUT))
    if text[len(start)] != " ":
        start = re.sub(r"(?<!\S)-?[\d,.]+$", "", start)
    return start + _CUT


def folded(text: str, width: int) -> list[str]:
    """As lines that fit, parted at spaces where it has any."""
    lines = []
    while span(text) > width and len(text) > 1:
        start = _start(text, width) or text[0]
        if text[len(start)] != " " and (words := start.rpartition(" ")[0].rstrip()):
            start = words
        lines.append(start)
        text = text[len(start) :].lstrip()
    return [*lines, text]


def _start(text: str, width: int) -> str:
    return text[: sum(1 for _ in takewhile(lambda used: used <= width, accumulate(map(span, text))))]


def _padded(cell: str, width: int, right: bool) -> str:
    if cell.isascii() and len(cell) <= width:  # nearly every cell, and a report can have millions
        return cell.rjust(width) if right else cell.ljust(width)
    cell = cut(cell, width)
    padding = " " * (width - span(cell))
    return padding + cell if right else cell + padding


def _total(widths: dict[int, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _narrow(widths: dict[int, int], columns: list[str], width: int) -> None:
    for place in reversed(range(len(columns))):
        if columns[place].endswith("?") and _total(widths) > width:
            del widths[place]
    texts = [place for place in widths if columns[place][0] != ">"]
    while (
        _total(widths) > width and texts and widths[widest := max(texts, key=widths.__getitem__)] > _NARROWEST
    ):
        widths[widest] -= 1


def money(amount: float | None) -> str:
    return "" if amount is None else f"{amount:z,.2f}"


def plain(number: float | None) -> str:
    return "" if number is None else f"{number:.4f}"


def fx_rate(rate: float | None) -> str:
    return "" if rate is None else f"{rate:.6f}"


def percent(rate: float | None) -> str:
    return "" if rate is None else f"{100 * rate:z.4f}"


def title(what: str, message: Message) -> str:
    return printable(
        f"{what} on {message['date']}" + ("" if message["status"] == "ok" else f" ({message['status']})")
    )


def reason_lines(messages: list[Message], name: str, width: int | None = None) -> Iterator[str]:
    lines = [f"{each[name]}: {why['code']}: {why['detail']}" for each in messages for why in each["reasons"]]
    for line in map(printable, [*lines, ""] if lines else []):
        yield from [line] if width is None else folded(line, width)
