"""Curves, surfaces and models as tables for people."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from streamer.cli.cells import Message, money, percent, plain, reason_lines, table, title
from streamer.cli.console import printable
from streamer.cli.family_tables import family_table

_NUMBERS_SHOWN = 7  # of an object, on its line; --json has them all


def summary(objects: list[Message]) -> Iterator[str]:
    """A line for each."""
    date = max(each["date"] for each in objects)
    if curves := [each for each in objects if each["kind"] in ("curve", "unused")]:
        rows = (_line(each, (each["values"].get("dates") or [""])[-1]) for each in curves)
        yield f"Curves on {date}"
        yield from table("Curve|>Quotes|>Unused|Last pillar|>Fit error|Status", rows)
    if others := [each for each in objects if each["kind"] not in ("curve", "unused")]:
        yield f"Other market objects on {date}"
        yield from table(
            "Name|>Quotes|>Unused|Is|>Fit error|Status", (_line(each, _gist(each)) for each in others)
        )
    yield from reason_lines(objects, "name")


def in_full(objects: list[Message]) -> Iterator[str]:
    for each in objects:
        if each["fit"]["keys"] and each["kind"] in _TABLES:
            yield title(each["name"], each)
            yield from _TABLES[each["kind"]](each)
        yield from family_table(each)
        if each["unused"]:
            reasons = Counter(quote["reason"] for quote in each["unused"])
            first = {quote["reason"]: quote["key"] for quote in reversed(each["unused"])}
            unused = (
                (first[why], f"+{count - 1}" if count > 1 else "", why) for why, count in reasons.items()
            )
            yield printable(f"Unused by {each['name']}")
            yield from table("Quote|>More|Reason", unused)
    yield from summary(objects)


def _line(each: Message, described: str) -> Sequence[str]:
    fit = each["fit"]
    error = "" if fit["max_error"] is None else f"{fit['max_error']:.1e}"
    return each["name"], str(len(fit["keys"])), str(len(each["unused"])), described, error, each["status"]


def _gist(each: Message) -> str:
    values = each["values"]
    if each["kind"] == "surface":
        count = len(values.get("arbitrage", ()))
        return str(values["style"]) + (f", with butterfly arbitrage at {count} quotes" if count else "")
    if each["kind"] == "correlation":
        return "base: " + " ".join("none" if rho is None else f"{rho:.1%}" for rho in values.get("base", ()))
    if each["kind"] == "affine":
        state = " ".join(f"{name}={values[name]:.4g}" for name in ("y", "z") if name in values)
        return f"{values['model']} {state}" + ", with a negative intensity" * bool(
            values.get("negative_intensity")
        )
    if each["kind"] == "pca" and "explained_variance" in values:
        shares = " ".join(f"{share:.1%}" for share in values["explained_variance"][:3])
        return f"{values['moves']} moves; level, slope and curvature explain {shares}"
    if each["kind"] == "default_model" and "dates" in values:
        own, market = values["default_probabilities"][-1], values["market_probabilities"][-1]
        return f"default by {values['dates'][-1]}: {own:.2%}, and {market:.2%} by the market"
    if each["kind"] in ("collateral_curve", "inflation_curve") and values.get("dates"):
        return f"zero rate to {values['dates'][-1]}: {values['zero'][-1]:.4%}"
    if each["kind"] == "fx_spot" and values:
        return f"{values['rate']:.6g}" + (f" for {values['spot_date']}" if values["spot_date"] else "")
    if each["kind"] == "cva" and "cva" in values:
        errors = values["standard_errors"]
        both = (f"{name.upper()} {values[name]:,.0f} +- {errors[name]:,.0f}" for name in ("cva", "dva"))
        return f"{values['currency']} {', '.join(both)}"
    if each["kind"] == "fitted_curve":
        return " ".join(
            [values["method"], *(f"{name}={own:.4g}" for name, own in values.get("parameters", {}).items())]
        )
    if each["kind"] == "sovereign":
        bases = [name for name in ("credit", "currency") if values.get(f"{name}_basis") is not None]
        return ", ".join(f"{name} basis {1e4 * values[f'{name}_basis']:+.1f} bp" for name in bases)
    if basis := values.get("basis"):
        return "index less tranches: " + ", ".join(f"{1e4 * own['spread']:+.2f} bp" for own in basis.values())
    if spreads := values.get("intrinsic_spreads"):
        levels = (
            f"{1e4 * spread:.1f} bp to {end}"
            for end, spread in zip(values["maturities"], spreads, strict=True)
        )
        return f"factor={values['factor']:.4g} intrinsic: {', '.join(levels)}"
    numbers = [f"{name}={value:.4g}" for name, value in values.items() if isinstance(value, float)]
    return " ".join(numbers[:_NUMBERS_SHOWN]) + " ..." * (len(numbers) > _NUMBERS_SHOWN)


def _curve(each: Message) -> Iterable[str]:
    values = each["values"]
    nothing = [None] * len(values["dates"])
    columns = (values.get(name) or nothing for name in ("discount", "zero", "forward"))
    rows = (
        (date, "" if factor is None else f"{factor:.10f}", percent(zero), percent(forward))
        for date, factor, zero, forward in zip(values["dates"], *columns, strict=True)
    )
    return table("Date|>Discount|>Zero %|>Forward %", rows)


def _surface(each: Message) -> Iterable[str]:
    values, fit = each["values"], each["fit"]
    columns = zip(fit["keys"], values["strikes"], fit["quotes"], values["vols"], strict=True)
    arbitrage = set(values.get("arbitrage", ()))
    rows = ((key, *map(percent, numbers), "butterfly" * (key in arbitrage)) for key, *numbers in columns)
    return table("Quote|>Strike %|>Quoted %|>Vol of its node %|Arbitrage", rows)


def _hazard(each: Message) -> Iterable[str]:
    values = each["values"]
    # Risky dates add points between the pillars. A maturity's pillar is the first date after it.
    pillars = [bisect_right(values["dates"], maturity) for maturity in values["maturities"]]
    columns = zip(values["maturities"], values["par_spreads"], values["upfronts"], pillars, strict=True)
    rows = (
        (date, *map(percent, (spread, upfront, values["hazard"][at], values["survival"][at])))
        for date, spread, upfront, at in columns
    )
    yield from table("Maturity|>Par spread %|>Upfront %|>Hazard %|>Survival %", rows)
    if "risky_dates" in values:
        masses = zip(values["risky_dates"], map(percent, values["risky_probabilities"]), strict=True)
        yield from table("Risky date|>Default that day %", masses)


def _bonds(each: Message) -> Iterable[str]:
    names = ("ids", "clean_price", "dirty_price", "yield", "duration", "convexity", "z_spread")
    styles = (str, plain, plain, percent, plain, plain, percent)
    columns = (map(style, each["values"][name]) for style, name in zip(styles, names, strict=True))
    return table("Bond|>Clean|>Dirty|>Yield %|>Duration|>Convexity|>Z-spread %", zip(*columns, strict=True))


def _losses(each: Message) -> Iterable[str]:
    columns = zip(*map(each["fit"].__getitem__, ("keys", "quotes", "errors")), strict=True)
    return table(
        "Quote|>Quoted %|>Surface less that", ((key, *map(percent, numbers)) for key, *numbers in columns)
    )


def _model(each: Message) -> Iterable[str]:
    fit = each["fit"]
    columns = zip(fit["keys"], fit["quotes"], fit["errors"], strict=True)
    rows = ((key, money(1e4 * vol), money(1e4 * error)) for key, vol, error in columns)
    return table("Option|>Normal vol, bp|>Model less market", rows)


_TABLES: dict[str, Callable[[Message], Iterable[str]]] = {
    "curve": _curve,
    "surface": _surface,
    "hazard": _hazard,
    "loss_surface": _losses,
    "model": _model,
    "fitted_curve": _curve,
    "bonds": _bonds,
}
