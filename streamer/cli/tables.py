"""Output messages as tables for people."""

from collections.abc import Iterable, Iterator, Sequence

from streamer.cli.cells import Message, money, percent, reason_lines, table, title
from streamer.cli.console import printable
from streamer.cli.market_tables import in_full, summary

_LEAST_RISK = 0.005  # a bucket that would print as 0.00
_TOTALS = {
    "CAPFLOOR": "Total of cap vols",
    "SWAPTION": "Total of swaption vols",
    "INDEX_CDS_TRANCHE": "Total of tranche quotes",
    "CDS": "Total of CDS quotes",
    "RECOVERY_RATE": "Total of recoveries",
}  # apart from that of rates


def render(messages: Iterable[Message]) -> str:
    return "\n".join(lines(messages))


def lines(messages: Iterable[Message], width: int | None = None) -> Iterator[str]:
    """Books come last, where a long report ends. The market is shown whole where it is all there is.

    ``width`` is that of a live table, which shows one screen: there, several objects get a line each.
    """
    by_type: dict[str, list[Message]] = {}
    for message in messages:
        by_type.setdefault(message["type"], []).append(message)
    if objects := by_type.pop("parameters", None):
        whole = by_type.keys() <= {"reject"} and (width is None or len(objects) == 1)
        yield from (in_full if whole else summary)(objects)
    sections = {
        "prices": _prices,
        "hedge": _hedges,
        "scenario": _scenarios,
        "reject": _rejects,
        "book": _books,
    }
    for kind, section in sections.items():
        if kind in by_type:
            yield from section(by_type[kind], width)


def _books(books: list[Message], width: int | None) -> Iterator[str]:
    with_pnl = any(book.get("pnl") for book in books)

    def rows() -> Iterator[Sequence[str]]:
        for book in books:
            facts = (f"{book['trades']:,}", f"{book['unpriced']:,}", book["status"], book["time"][11:19])
            # A currency whose last trade ended today has a P&L, and no PV.
            pnl = {currency: parts["total"] for currency, parts in (book.get("pnl") or {}).items()}
            measures = (book["pv"], pnl, book["dv01"]) if with_pnl else (book["pv"], book["dv01"])
            for currency in book["pv"] | pnl or [""]:
                yield book["book"], currency, *(money(each.get(currency)) for each in measures), *facts

    yield printable(f"Books on {max(each['date'] for each in books)}")
    headings = f"Book|Ccy|>PV|{'>P&L|' * with_pnl}>DV01|>Trades?|>Unpriced?|Status|UTC?"
    yield from table(headings, rows(), width)
    other_risks = [
        (book["book"], measure, name, money(amount))
        for book in books
        for measure in ("vega", "gamma", "cs01")
        for name, amount in book.get(measure, {}).items()
    ]
    if other_risks:
        yield from table("Book|Risk|Of|>For +1bp", other_risks, width)
    yield from reason_lines(books, "book", width)


def _hedges(messages: list[Message], width: int | None) -> Iterator[str]:
    for message in messages:
        hedges = {each["key"]: each for each in message["hedges"]}
        rows = []
        for currency, ladder in message["ladder"].items():
            for key, risk in ladder.items():
                hedge = hedges.get(key)
                if abs(risk) >= _LEAST_RISK or (hedge and hedge["notional"] >= 1):
                    trade = (hedge["side"], f"{hedge['notional']:,.0f}") if hedge else ("", "")
                    rows.append((key, currency, money(risk), *trade))
            totals: dict[str, float] = {"Total": 0.0}
            for key, risk in ladder.items():
                name = _TOTALS.get(key.partition("/")[0], "Total")
                totals[name] = totals.get(name, 0.0) + risk
            rows += [(name, currency, money(risk), "", "") for name, risk in totals.items()]
        yield title(f"Risk and hedges of {message['book']}", message)
        yield from table("Quote|Ccy|>PV for +1bp|Hedge|>Notional", rows, width)
        for each in message.get("ratios", ()):
            own = (
                [trade, *map(money, ratios)] for trade, *ratios in zip(*each["trades"].values(), strict=True)
            )
            whole = ["Notional to buy", *(money(each[name]) for name in list(each["trades"])[1:])]
            yield printable(f"Hedge ratios to {each['index']} {each['maturity']}")
            yield from table("Trade|>Copula|>Least variance|>Regression", [*own, whole])
        jumps = message.get("jump_to_default", {}).items()
        if ranked := sorted((jump, name, currency) for currency, own in jumps for name, jump in own.items()):
            yield from table("Name|Ccy|>Jump to default", ((*rest, money(jump)) for jump, *rest in ranked))


def _prices(chunks: list[Message], width: int | None) -> Iterator[str]:
    books: dict[str, list[Message]] = {}
    for chunk in chunks:
        books.setdefault(chunk["book"], []).append(chunk)
    for book, own in books.items():
        columns = (
            [each["columns"][name] for name in ("id", "currency", "pv", "par", "upfront", "error")]
            for each in own
        )
        rows = sorted(
            (trade, currency, money(pv), percent(par), percent(upfront), error or "")
            for each in columns
            for trade, currency, pv, par, upfront, error in zip(*each, strict=True)
        )
        yield title(f"Trades of {book}", own[0])
        if any(row[4] for row in rows):
            yield from table("Trade|Ccy|>PV|>Par %|>Upfront %|Error", rows, width)
        else:
            yield from table("Trade|Ccy|>PV|>Par %|Error", (row[:4] + row[5:] for row in rows), width)


def _scenarios(messages: list[Message], width: int | None) -> Iterator[str]:
    rows = (
        (each["book"], name, currency, money(change), each["status"], each["as_of"][11:19])
        for each in messages
        for name, changes in each["changes"].items()
        for currency, change in changes.items()
    )
    yield "Scenarios"
    yield from table("Book|Scenario|Ccy|>Change in PV|Status|As of?", rows, width)
    yield from reason_lines(messages, "book", width)


def _rejects(rejects: list[Message], width: int | None) -> Iterator[str]:
    yield "Refused input"
    rows = ((each["topic"], str(each["offset"]), each["reason"], each["detail"]) for each in rejects)
    yield from table("Topic|>At|Reason|Detail", rows, width)
