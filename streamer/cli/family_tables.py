"""The objects of currencies, price indices and counterparties as tables for people."""

from collections.abc import Callable, Iterator, Sequence

from streamer.cli.cells import Message, fx_rate, money, percent, plain, table, title

_Column = tuple[str, Sequence[object], Callable[..., str]]


def adjustment(message: Message, width: int | None = None) -> Iterator[str]:
    """A netting set has no hedge message, so its risk is shown with the market."""
    values = message["values"]
    hedges = {each["key"]: each for each in values["hedges"] if each["notional"] >= 1}
    rows = (
        (key, money(values["ladder"].get(key, 0.0)), each["side"], f"{each['notional']:,.0f}")
        for key, each in hedges.items()
    )
    yield title(f"Hedges of {message['name']}", message)
    yield from table(f"Quote|>Adjustment for +1bp, {values['currency']}|Hedge|>Notional", rows, width)


def _columns(*columns: _Column) -> Iterator[str]:
    """Those that are empty are left out."""
    given = [each for each in columns if each[1]]
    cells = (map(style, own) for _, own, style in given)
    return table("|".join(heading for heading, *_ in given), zip(*cells, strict=True))


def _exposure(values: Message) -> Iterator[str]:
    profile = values["profile"]
    measures = ((f">{name.title()}", profile[name], money) for name in ("positive", "negative", "potential"))
    return _columns(("Exposure on", profile["dates"] or ["none"], str), *measures)


def _collateral_curve(values: Message) -> Iterator[str]:
    return _columns(
        ("Date", values["dates"], str),
        (">Discount", values["discount"], "{:.10f}".format),
        (">Zero %", values["zero"], percent),
        (f">{values.get('pair')} forward", values.get("fx_forward", ()), fx_rate),
    )


def _index_curve(values: Message) -> Iterator[str]:
    levels = dict(zip(values["months"], values["levels"], strict=True))
    return _columns(
        ("Month", [date[:7] for date in values["dates"]], str),
        (">Level", [levels[date] for date in values["dates"]], plain),
        (">Zero %", values["zero"], percent),
    )


def _real_exchange(values: Message) -> Iterator[str]:
    return _columns(
        ("Date", values["dates"], str),
        (">Real forward", values["forward"], fx_rate),
        (">FX forward", values["fx_forward"], fx_rate),
        (">Real rate spread %", values["real_rate_spread"], percent),
        (">Swap rate %", values.get("swap_rates", ()), percent),
    )


def _default_model(values: Message) -> Iterator[str]:
    return _columns(
        ("Default by", values["dates"], str),
        (">Model %", values["default_probabilities"], percent),
        (">Market %", values["market_probabilities"], percent),
    )


def _sovereign(values: Message) -> Iterator[str]:
    spreads = (
        (f">{name.title()} spread, {convention.replace('_', ' ')} %", own, percent)
        for name in ("credit", "currency")
        for convention, own in values.get(f"{name}_spread", {}).items()
    )
    yield from _columns(("Date", values["dates"], str), *spreads)
    if values["ids"]:
        bases = (
            (f">{name.title()} basis %", values.get(f"{name}_bases", ()), percent)
            for name in ("credit", "currency")
        )
        yield from _columns(("Bond", values["ids"], str), *bases)


_TABLES = {
    "collateral_curve": _collateral_curve,
    "inflation_curve": _index_curve,
    "real_exchange": _real_exchange,
    "default_model": _default_model,
    "sovereign": _sovereign,
    "cva": _exposure,
}


def family_table(message: Message) -> Iterator[str]:
    """Nothing for an object of another kind, or one that has no result."""
    values = message["values"]
    if message["kind"] in _TABLES and (values.get("dates") or values.get("profile")):
        yield title(message["name"], message)
        yield from _TABLES[message["kind"]](values)
