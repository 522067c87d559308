"""Output messages as tables for people."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from streamer.cli.cells import Message, fx_rate, money, percent, plain, reason_lines, table, title
from streamer.cli.console import printable
from streamer.cli.family_tables import adjustment
from streamer.cli.market_tables import in_full, summary

_LEAST_RISK = 0.005  # a bucket that would print as 0.00
_RATES = "Total of rates"
_TOTALS = {
    "BASIS_SWAP": "Total of basis spreads",
    "CAPFLOOR": "Total of cap vols",
    "SWAPTION": "Total of swaption vols",
    "INDEX_CDS_TRANCHE": "Total of tranche quotes",
    "CDS": "Total of CDS quotes",
    "RECOVERY_RATE": "Total of recoveries",
    "SEASONALITY": "Total of seasonal factors",
    "FX": "Total of FX spots",
    "FXFWD": "Total of forward points",
    "CC_BASIS_SWAP": "Total of currency bases",
    "BOND": "Total of bond prices",
    "ZC_INFLATIONSWAP": "Total of inflation swaps",
}

_PRICE_COLUMNS: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "pv": ("PV", money),
    "standard_error": ("Std error", money),
    "par": ("Par %", percent),
    "par_fx_rate": ("Par FX rate", fx_rate),
    "upfront": ("Upfront %", percent),
    "clean_price": ("Clean", plain),
    "dirty_price": ("Dirty", plain),
    "yield": ("Yield %", percent),
    "duration": ("Duration", plain),
    "convexity": ("Convexity", plain),
    "z_spread": ("Z-spread %", percent),
}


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
        for each in objects if whole or width is None else ():
            if each["kind"] == "cva" and each["values"].get("hedges"):
                yield from adjustment(each, width)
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
        for measure in ("basis01", "vega", "gamma", "cs01")
        for name, amount in book.get(measure, {}).items()
        if measure != "basis01" or abs(amount) >= _LEAST_RISK
    ]
    other_risks += [
        (book["book"], f"part of {currency} dv01", f"{other} rates", money(amount))
        for book in books
        for currency, parts in book.get("foreign_dv01", {}).items()
        for other, amount in parts.items()
    ]
    if other_risks:
        yield from table("Book|Risk|Of|>For +1bp", other_risks, width)
    simulated = [(book["book"], *each) for book in books for each in book.get("standard_error", {}).items()]
    if simulated:
        yield from table(
            "Book|Ccy|>Standard error of PV", ((*rest, money(error)) for *rest, error in simulated), width
        )
    reported = [
        (book["book"], own["currency"], money(own["pv"]), currency, money(delta))
        for book in books
        if (own := book.get("reporting"))
        for currency, delta in own["fx_delta"].items() or [("", None)]
    ]
    if reported:
        yield from table("Book|In|>PV|FX delta of|>For +1%", reported, width)
    yield from reason_lines(books, "book", width)


def _hedges(messages: list[Message], width: int | None) -> Iterator[str]:
    for message in messages:
        hedges = {each["key"]: each for each in message["hedges"]}
        rows = []
        for currency, ladder in message["ladder"].items():
            for key, risk in ladder.items():
                hedge = hedges.pop(key, None)  # a key in two currencies' ladders has one hedge
                if abs(risk) >= _LEAST_RISK or (hedge and hedge["notional"] >= 1):
                    trade = (hedge["side"], f"{hedge['notional']:,.0f}") if hedge else ("", "")
                    rows.append((key, currency, money(risk), *trade))
            totals: dict[str, float] = {_RATES: 0.0}
            for key, risk in ladder.items():
                name = _TOTALS.get(key.partition("/")[0], _RATES)
                totals[name] = totals.get(name, 0.0) + risk
            if len(totals) == 1:
                totals = {"Total": totals[_RATES]}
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
        for each in message.get("factors", ()):
            yield from _factors(each, width)
        for each in message.get("nominal_hedges", ()):
            before, after = money(each["deviation"]), money(each["hedged_deviation"])
            yield printable(f"Under {each['name']} the PV's vol is {before} a year, and {after} with these")
            bonds = ((one["key"], one["side"], f"{one['notional']:,.0f}") for one in each["hedges"])
            yield from table("Nominal zero-coupon bond|Side|>Face", bonds, width)
        jumps = message.get("jump_to_default", {}).items()
        if ranked := sorted((jump, name, currency) for currency, own in jumps for name, jump in own.items()):
            yield from table("Name|Ccy|>Jump to default", ((*rest, money(jump)) for jump, *rest in ranked))


def _factors(risk: Message, width: int | None) -> Iterator[str]:
    names = ("level", "slope", "curvature", "deviation", "hedged_deviation")
    yield printable(f"PV for one standard deviation of {risk['name']}: {risk['status']}")
    yield from table(
        ">Level|>Slope|>Curvature|>All|>All, hedged", [[money(risk[name]) for name in names]], width
    )
    if risk["hedges"]:
        rows = ((each["key"], each["side"], f"{each['notional']:,.0f}") for each in risk["hedges"])
        yield from table("Three-swap hedge|Side|>Notional", rows, width)


def _prices(chunks: list[Message], width: int | None) -> Iterator[str]:
    books: dict[str, list[Message]] = {}
    for chunk in chunks:
        books.setdefault(chunk["book"], []).append(chunk)
    for book, own in books.items():
        columns = {
            name: [cell for each in own for cell in each["columns"][name]] for name in own[0]["columns"]
        }
        shown = [
            name
            for name in _PRICE_COLUMNS
            if name in ("pv", "par") or any(cell is not None for cell in columns.get(name, ()))
        ]
        numbers = (map(_PRICE_COLUMNS[name][1], columns[name]) for name in shown)
        errors = (error or "" for error in columns["error"])
        headings = "|".join(f">{_PRICE_COLUMNS[name][0]}" for name in shown)
        yield title(f"Trades of {book}", own[0])
        rows = sorted(zip(columns["id"], columns["currency"], *numbers, errors, strict=True))
        yield from table(f"Trade|Ccy|{headings}|Error", rows, width)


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
