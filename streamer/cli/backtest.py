"""``tickcurve backtest``."""

import math
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
import orjson

from core.tranches.backtest import CONFIDENCE, DAYS_A_YEAR, YEARS, Gains, measured, quantiles, simulated_gains
from streamer.cli.cells import money, table
from streamer.cli.console import warn
from streamer.cli.hedged_history import HedgedHistory
from streamer.cli.index_history import index_option, read_history
from streamer.cli.options import FILE, config_option, load_config, option, reading_options
from streamer.cli.output_files import check_outputs, write_file
from streamer.cli.plot import line_charts
from streamer.cli.progress import Progress, track
from streamer.messages.files.source import FileOptions


@click.command()
@option("--quotes", type=FILE, help="A history, with a date on each row. Without it, paths are simulated.")
@index_option
@option(
    "--rate",
    type=click.FloatRange(-0.1, 1),
    default=0.05,
    help="Flat, for simulation and days with no rates.",
)
@option("--paths", type=click.IntRange(2, 10_000), default=2000, help="To simulate.")
@option(
    "--days", type=click.IntRange(2, (YEARS - 1) * DAYS_A_YEAR), default=DAYS_A_YEAR, help="Of each path."
)
@option(
    "--stress",
    type=click.FloatRange(1, 1000),
    default=100.0,
    help="Multiplies the loss rates of half the paths.",
)
@option("--seed", type=click.IntRange(0), default=1, help="Of the simulation.")
@option("--plot", type=click.Path(dir_okay=False), help="An SVG file to write.")
@option("--json", "as_json", is_flag=True, help="Print one object for each tranche and strategy.")
@config_option
@reading_options
def backtest(
    quotes: str | None,
    index: str | None,
    rate: float,
    paths: int,
    days: int,
    stress: float,
    seed: int,
    plot: str | None,
    as_json: bool,
    config_path: str | None,
    file_options: FileOptions,
) -> None:
    """Hedge sold tranches with their index each day, and report what that does to their risk."""
    check_outputs({"--plot": plot}, [quotes, config_path])
    config = load_config(config_path)
    if quotes:
        index, currency, history = read_history(quotes, index, config, file_options)
        replay = HedgedHistory(config, index, currency, rate)
        for date in track(history, "Hedging"):
            replay.take(date, history)
        if replay.skipped:
            warn(
                f"{replay.skipped:,} days are left out: they have no loss surface, or the tranches had ended"
            )
        gains = replay.gains()
        title = f"{index}, {len(gains.gains):,} days"
    else:
        dynamics = config.dynamics_of((index or "").upper())
        with Progress("Hedging", days + 1) as progress:
            start, step = (dynamics.theta, dynamics.theta), progress.step
            gains = simulated_gains(
                dynamics, start, days, paths, seed, rate=rate, stress=stress, progress=step
            )
        title = f"{paths:,} simulated paths of {days} days"
    rows = list(_rows(gains))
    if plot:
        write_file(plot, _plot(gains, title).encode())
    if as_json:
        print("\n".join(orjson.dumps(row).decode() for row in rows))
        return
    print(
        f"{title}. Volatility is in % of the unhedged one; losses, in % of notional, are at {CONFIDENCE:.0%}"
    )
    print("over a day." if quotes else "over the whole path.")
    cells = (
        [tranche, hedge, *(money(each and 100 * each) for each in figures)]
        for tranche, hedge, *figures, _ in map(dict.values, rows)
    )
    print("\n".join(table("Tranche|Hedge|>Volatility: mean|>Median|>VaR|>Expected shortfall", cells)))
    short: dict[tuple[str, int], list[str]] = {}
    for row in (each for each in rows if each["days"] < len(gains.gains)):
        short.setdefault((row["hedge"], row["days"]), []).append(row["tranche"])
    for (hedge, count), names in short.items():
        print(
            f"Scored on the {count:,} of {len(gains.gains):,} days with a {hedge} ratio: {', '.join(names)}"
        )


def _rows(gains: Gains) -> Iterator[dict[str, Any]]:
    hedged = gains.hedged()
    results = {name: measured(each, hedged["unhedged"], gains.weights) for name, each in hedged.items()}
    for column, tranche in enumerate(gains.names):
        for name, measures in results.items():
            figures = {key: float(each[column]) for key, each in measures._asdict().items()}
            known = {key: each if math.isfinite(each) else None for key, each in figures.items()}
            yield {"tranche": tranche, "hedge": name, **known, "days": int(figures["days"])}


def _plot(gains: Gains, title: str) -> str:
    """A day with no ratio adds nothing to its line, and a hedge that never had one has no line."""
    hedged = gains.hedged()
    if len(gains.weights) == 1:
        x, x_label, what = np.arange(1.0, len(gains.gains) + 1), "day", "gains so far"
        lines = {name: np.nancumsum(each[:, 0], axis=0) for name, each in hedged.items()}
    else:
        x, x_label, what = np.linspace(0.5, 99.5, 199), "percentile", "final gains"
        lines = {
            name: quantiles(np.nansum(each, axis=0), gains.weights, x / 100) for name, each in hedged.items()
        }
    panels = {
        tranche: {
            name: 100 * each[:, column]
            for name, each in lines.items()
            if np.isfinite(hedged[name][:, :, column]).any()
        }
        for column, tranche in enumerate(gains.names)
    }
    return line_charts(f"{title}: a protection seller's {what}, in % of notional", x_label, x, panels)
