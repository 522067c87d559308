import json
import tomllib
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest

from core.dates.days import to_day
from core.errors import InputError
from core.tranches.estimation import History
from streamer.config import parse_config
from streamer.dynamics_file import read_dynamics
from streamer.engine.credit.tranche_history import TrancheHistory
from streamer.engine.market.inputs import MS_A_DAY, Market
from tests.support.commands import json_lines, messages, run
from tests.support.reference import ROOT
from tests.support.tranches import PUBLIC_CONFIG, SIMULATED, TRUTH, public_sets, simulated_history

RATE = "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y"


def config_file(folder, text):
    (folder / "config.toml").write_text(text)
    return "--config", folder / "config.toml"


def test_each_public_set_calibrates_its_maturities_jointly(tmp_path):
    sets = public_sets()
    assert len(sets) == 7
    for (source, day, name), market in sets.items():
        quotes = json_lines(
            tmp_path / "quotes", [{"key": key, "value": value} for key, value in market.items()]
        )
        outputs = messages(
            run("price", "--quotes", quotes, "--date", day, *config_file(tmp_path, PUBLIC_CONFIG), "--json")
        )
        (surface,) = (each for each in outputs if each["kind"] == "loss_surface")
        errors = dict(zip(surface["fit"]["keys"], surface["fit"]["errors"], strict=True))
        assert max(abs(error) for key, error in errors.items() if "TRANCHE" in key) < 1e-8, (
            source,
            day,
            name,
        )
        # At a recovery of 40%, no surface fits CDX's longer index spreads with its tranches. It says so.
        assert surface["status"] == ("degraded" if "CDX" in name else "ok")
        assert surface["fit"]["max_error"] < (1.5e-4 if "CDX" in name else 1e-8)
        assert len(surface["fit"]["keys"]) + len(surface["values"]["basis"]) == len(market) - 1
        assert bool(surface["values"]["basis"]) == (source == "apex")
        (correlation,) = (each["values"] for each in outputs if each["kind"] == "correlation")
        if source == "hull":
            assert (np.diff(correlation["base"]) > 0).all()


def history_of(rows):
    config, days = parse_config(SIMULATED), {}
    for row in rows:
        days.setdefault(to_day(date.fromisoformat(row["date"])), {})[row["key"]] = row["value"]
    sampler = TrancheHistory(config, Market(config.valuation, max(days)))
    return History(
        [
            (day / 365, sampler.observed(sampler.by_index(own)["SIM"], own, day * MS_A_DAY))
            for day, own in days.items()
        ]
    )


@pytest.mark.history
def test_on_972_simulated_days_the_estimate_is_no_less_likely_than_the_truth_and_tracks_the_factors(tmp_path):
    rows, factors = simulated_history(972, seed=1)
    output = tmp_path / "sim.toml"
    result = run(
        "estimate",
        "--quotes",
        json_lines(tmp_path / "history", rows),
        "--output",
        output,
        *config_file(tmp_path, SIMULATED),
    )
    assert (result.exit_code, "Estimating" in result.stderr, "warning" in result.stderr) == (0, True, False)
    history = history_of(rows)
    truth, estimate = history.run(TRUTH), history.run(read_dynamics(output))
    assert estimate.likelihood == pytest.approx(
        tomllib.loads(output.read_text())["estimate"]["log_likelihood"]
    )
    assert estimate.likelihood >= truth.likelihood
    # Prices fix only the product of Z and c0, the rate of a catastrophe, so that is what is compared.
    for found, c0 in ((truth, TRUTH.c0), (estimate, read_dynamics(output).c0)):
        errors = found.factors * [1, c0 / TRUTH.c0] - factors
        assert (np.sqrt(np.mean(errors**2, axis=0)) < 0.15 * factors.std(axis=0)).all()


def test_price_and_replay_filter_a_history_alike_with_the_parameters_of_a_file(tmp_path):
    rows, factors = simulated_history(25, seed=2, terms=(5,), missing=0)
    rows += [{"date": day, "key": RATE, "value": 0.03} for day in {row["date"] for row in rows}]
    history, stored = json_lines(tmp_path / "history", rows), ROOT / "tests" / "stored" / "dynamics-v1.toml"
    assert read_dynamics(stored) == TRUTH
    (tmp_path / "sim.toml").write_bytes(stored.read_bytes())
    config = config_file(tmp_path, SIMULATED + 'dynamics = "sim.toml"')
    priced, replayed = (
        [each["values"] for each in messages(run(*call, *config, "--json")) if each["kind"] == "affine"][-1]
        for call in (("price", "--quotes", history), ("replay", "--ticks", history, "--by-date"))
    )
    assert (priced["samples"], priced["b0"], priced["y"]) == (24, 22.0, replayed["y"])
    assert (priced["y"], priced["z"]) == pytest.approx(factors[-1], abs=0.003)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot be read"),
        ("version = 2", "reads version 1"),
        ("version = 1\ntheta = 0.1", "it lacks model"),
        ("version = 1\ntheta = nan", "theta"),
    ],
)
def test_a_bad_parameter_file_is_named(text, cause, tmp_path):
    if text:
        (tmp_path / "sim.toml").write_text(text)
    with pytest.raises(InputError, match=rf"sim\.toml.*{cause}"):
        parse_config(SIMULATED + 'dynamics = "sim.toml"', tmp_path)


@pytest.mark.history
def test_a_backtest_over_a_history_lowers_the_volatility_by_each_ratio(tmp_path):
    history = json_lines(tmp_path / "history", simulated_history(60, seed=3, terms=(5,), missing=0)[0])
    result = run(
        "backtest",
        "--quotes",
        history,
        "--plot",
        tmp_path / "plot.svg",
        *config_file(tmp_path, SIMULATED),
        "--json",
    )
    rows = {(row["tranche"], row["hedge"]): row for row in map(json.loads, result.stdout.splitlines())}
    assert len(rows) == 6 * 4
    assert all(
        rows["3-6%", hedge]["mean_volatility"] < 0.8
        for hedge in ("copula", "variance_minimising", "regression")
    )
    assert len(ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}polyline")) == 24


def test_a_backtest_over_simulated_paths_reports_volatility_and_tail_losses(tmp_path):
    result = run("backtest", "--paths", 200, "--days", 70, "--plot", tmp_path / "plot.svg")
    rows = [line.split() for line in result.stdout.splitlines() if line.startswith("3-6%")]
    assert [row[1] for row in rows] == ["unhedged", "variance_minimising", "regression"]
    (_, _, plain, *_), (_, _, _, median, at_risk, shortfall), _ = rows
    assert (float(plain), float(median) < 90, float(shortfall) >= float(at_risk) > 0) == (100, True, True)
    assert "simulated" in (tmp_path / "plot.svg").read_text()


def test_too_short_a_history_is_refused(tmp_path):
    history = json_lines(tmp_path / "history", simulated_history(5, seed=1)[0])
    result = run(
        "estimate", "--quotes", history, "--output", tmp_path / "out", *config_file(tmp_path, SIMULATED)
    )
    assert (result.exit_code, "at least 20" in result.stderr, (tmp_path / "out").exists()) == (2, True, False)
