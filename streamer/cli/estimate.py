"""``tickcurve estimate``."""

import sys

import click

from core.dates.days import to_day
from core.tranches.affine import PUBLISHED
from core.tranches.estimation import MAX_ITERATIONS, History, estimates
from streamer.cli.cells import table
from streamer.cli.console import warn
from streamer.cli.index_history import index_option, read_history
from streamer.cli.options import FILE, config_option, load_config, option, reading_options
from streamer.cli.output_files import check_outputs, write_file
from streamer.dynamics_file import dynamics_text
from streamer.engine.credit.tranche_history import TrancheHistory
from streamer.engine.market.inputs import MS_A_DAY, Market
from streamer.messages.files.source import FileOptions


@click.command()
@option("--quotes", type=FILE, required=True, help="Tranche quotes with a date on each row.")
@option("--output", type=click.Path(dir_okay=False), required=True, help="The parameter file to write.")
@index_option
@option(
    "--model",
    type=click.Choice(list(PUBLISHED)),
    help="Start from its published parameters, not the config's.",
)
@config_option
@reading_options
def estimate(
    quotes: str,
    output: str,
    index: str | None,
    model: str | None,
    config_path: str | None,
    file_options: FileOptions,
) -> None:
    """Fit an index's affine dynamics to a history of tranche quotes, by quasi-maximum likelihood."""
    check_outputs({"--output": output}, [quotes, config_path])
    config = load_config(config_path)
    index, _, days = read_history(quotes, index, config, file_options)
    sampler, observed = TrancheHistory(config, Market(config.valuation, to_day(max(days)))), []
    for date, values in days.items():
        keys = sampler.by_index(values).get(index, [])
        observed.append((to_day(date) / 365, sampler.observed(keys, values, to_day(date) * MS_A_DAY)))
    start, found = PUBLISHED[model] if model else config.dynamics_of(index), []
    steps = estimates(History(observed), start)
    with click.progressbar(
        steps,
        length=MAX_ITERATIONS + 1,
        label="Estimating",
        file=sys.stderr,
        show_eta=False,
        item_show_func=lambda step: step and f"log likelihood {step[1]:,.2f}",
    ) as bar:
        found = list(bar)
    if len(found) > MAX_ITERATIONS:
        warn(f"the likelihood was still rising after {MAX_ITERATIONS} steps; run again from the written file")
    (dynamics, likelihood), count = found[-1], sum(bool(own) for _, own in observed)
    source = {
        "index": index,
        "first": str(min(days)),
        "last": str(max(days)),
        "days": count,
        "log_likelihood": likelihood,
    }
    write_file(output, dynamics_text(dynamics, source).encode())
    rows = [(name, *(f"{getattr(each, name):.6g}" for each in (start, dynamics))) for name in dynamics.names]
    rows.append(("log likelihood", f"{found[0][1]:,.2f}", f"{likelihood:,.2f}"))
    print("\n".join(table("Parameter|>Start|>Estimate", rows)))
    print(f"From {count:,} days. To use it, name {output} as dynamics under [credit.indices.{index}].")
