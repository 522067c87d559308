"""Output messages as tables for people."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from streamer.cli.console import printable

Message = dict[str, Any]

_LEAST_RISK = 0.005  # a bucket that would print as 0.00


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


def render(messages: Iterable[Message]) -> str:
    """Books come last, where a long report ends. Curves are shown whole where they are all there is."""
    by_type: dict[str, list[Message]] = {}
    for message in messages:
        by_type.setdefault(message["type"], []).append(message)
    sections: dict[str, Callable[[list[Message]], Iterator[str]]] = {
        "parameters": _curves if by_type.keys() <= {"parameters", "reject"} else _curve_summary,
        "prices": _prices,
        "hedge": _hedges,
        "reject": _rejects,
        "book": _books,
    }
    return "\n".join(
        line for kind, section in sections.items() if kind in by_type for line in section(by_type[kind])
    )


def _money(amount: float | None) -> str:
    return "" if amount is None else f"{amount:z,.2f}"


def _percent(rate: float | None) -> str:
    return "" if rate is None else f"{100 * rate:z.4f}"


def _title(what: str, message: Message) -> str:
    return printable(
        f"{what} on {message['date']}" + ("" if message["status"] == "ok" else f" ({message['status']})")
    )


def _reasons(messages: list[Message], name: str) -> Iterator[str]:
    lines = [f"{each[name]}: {why['code']}: {why['detail']}" for each in messages for why in each["reasons"]]
    yield from map(printable, [*lines, ""] if lines else [])


def _books(books: list[Message]) -> Iterator[str]:
    def rows() -> Iterator[Sequence[str]]:
        for book in books:
            facts = (f"{book['trades']:,}", f"{book['unpriced']:,}", book["status"], book["time"][11:19])
            values = [(each, _money(pv), _money(book["dv01"][each])) for each, pv in book["pv"].items()]
            yield from ((book["book"], *value, *facts) for value in values or [("", "", "")])

    yield f"Books on {max(each['date'] for each in books)}"
    yield from table("Book|Ccy|>PV|>DV01|>Trades|>Unpriced|Status|UTC", rows())
    yield from _reasons(books, "book")


def _hedges(messages: list[Message]) -> Iterator[str]:
    for message in messages:
        hedges = {each["key"]: each for each in message["hedges"]}
        rows = []
        for currency, ladder in message["ladder"].items():
            for key, risk in ladder.items():
                hedge = hedges.get(key)
                if abs(risk) >= _LEAST_RISK or (hedge and hedge["notional"] >= 1):
                    trade = (hedge["side"], f"{hedge['notional']:,.0f}") if hedge else ("", "")
                    rows.append((key, currency, _money(risk), *trade))
            rows.append(("Total", currency, _money(sum(ladder.values())), "", ""))
        yield _title(f"Risk and hedges of {message['book']}", message)
        yield from table("Quote|Ccy|>PV for +1bp|Hedge|>Notional", rows)


def _prices(chunks: list[Message]) -> Iterator[str]:
    books: dict[str, list[Message]] = {}
    for chunk in chunks:
        books.setdefault(chunk["book"], []).append(chunk)
    for book, own in books.items():
        columns = (
            [each["columns"][name] for name in ("id", "currency", "pv", "par", "error")] for each in own
        )
        rows = sorted(
            (trade, currency, _money(pv), _percent(par), error or "")
            for each in columns
            for trade, currency, pv, par, error in zip(*each, strict=True)
        )
        yield _title(f"Trades of {book}", own[0])
        yield from table("Trade|Ccy|>PV|>Par %|Error", rows)


def _curve_summary(objects: list[Message]) -> Iterator[str]:
    def row(each: Message) -> Sequence[str]:
        fit, dates = each["fit"], each["values"].get("dates")
        error = "" if fit["max_error"] is None else f"{fit['max_error']:.1e}"
        return (
            each["name"],
            str(len(fit["keys"])),
            str(len(each["unused"])),
            dates[-1] if dates else "",
            error,
            each["status"],
        )

    yield f"Curves on {max(each['date'] for each in objects)}"
    yield from table("Curve|>Quotes|>Unused|Last pillar|>Fit error|Status", map(row, objects))
    yield from _reasons(objects, "name")


def _curves(objects: list[Message]) -> Iterator[str]:
    for each in objects:
        values = each["values"]
        if dates := values.get("dates"):
            nothing = [None] * len(dates)
            columns = (values.get(name) or nothing for name in ("discount", "zero", "forward"))
            rows = (
                (date, "" if factor is None else f"{factor:.10f}", _percent(zero), _percent(forward))
                for date, factor, zero, forward in zip(dates, *columns, strict=True)
            )
            yield _title(each["name"], each)
            yield from table("Date|>Discount|>Zero %|>Forward %", rows)
        if each["unused"]:
            reasons = Counter(quote["reason"] for quote in each["unused"])
            first = {quote["reason"]: quote["key"] for quote in reversed(each["unused"])}
            unused = (
                (first[why], f"+{count - 1}" if count > 1 else "", why) for why, count in reasons.items()
            )
            yield printable(f"Unused by {each['name']}")
            yield from table("Quote|>More|Reason", unused)
    yield from _curve_summary(objects)


def _rejects(rejects: list[Message]) -> Iterator[str]:
    yield "Refused input"
    rows = ((each["topic"], str(each["offset"]), each["reason"], each["detail"]) for each in rejects)
    yield from table("Topic|>At|Reason|Detail", rows)
