"""Output messages as tables for people."""

from collections.abc import Callable, Iterable, Iterator, Sequence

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
    """Books come last, where a long report ends. The market is shown whole where it is all there is."""
    by_type: dict[str, list[Message]] = {}
    for message in messages:
        by_type.setdefault(message["type"], []).append(message)
    sections: dict[str, Callable[[list[Message]], Iterator[str]]] = {
        "parameters": in_full if by_type.keys() <= {"parameters", "reject"} else summary,
        "prices": _prices,
        "hedge": _hedges,
        "reject": _rejects,
        "book": _books,
    }
    return "\n".join(
        line for kind, section in sections.items() if kind in by_type for line in section(by_type[kind])
    )


def _books(books: list[Message]) -> Iterator[str]:
    def rows() -> Iterator[Sequence[str]]:
        for book in books:
            facts = (f"{book['trades']:,}", f"{book['unpriced']:,}", book["status"], book["time"][11:19])
            values = [(each, money(pv), money(book["dv01"][each])) for each, pv in book["pv"].items()]
            yield from ((book["book"], *value, *facts) for value in values or [("", "", "")])

    yield f"Books on {max(each['date'] for each in books)}"
    yield from table("Book|Ccy|>PV|>DV01|>Trades|>Unpriced|Status|UTC", rows())
    other_risks = [
        (book["book"], measure, name, money(amount))
        for book in books
        for measure in ("vega", "gamma", "cs01")
        for name, amount in book.get(measure, {}).items()
    ]
    if other_risks:
        yield from table("Book|Risk|Of|>For +1bp", other_risks)
    yield from reason_lines(books, "book")


def _hedges(messages: list[Message]) -> Iterator[str]:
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
        yield from table("Quote|Ccy|>PV for +1bp|Hedge|>Notional", rows)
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


def _prices(chunks: list[Message]) -> Iterator[str]:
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
            yield from table("Trade|Ccy|>PV|>Par %|>Upfront %|Error", rows)
        else:
            yield from table("Trade|Ccy|>PV|>Par %|Error", (row[:4] + row[5:] for row in rows))


def _rejects(rejects: list[Message]) -> Iterator[str]:
    yield "Refused input"
    rows = ((each["topic"], str(each["offset"]), each["reason"], each["detail"]) for each in rejects)
    yield from table("Topic|>At|Reason|Detail", rows)
