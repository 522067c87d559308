"""Public markets, from their files as they are."""

import json
from datetime import date

import numpy as np
import pytest

from core import build_curves, value_books
from tests.support.commands import json_lines, messages, run
from tests.support.desk import codes
from tests.support.reference import assert_curve_matches, data_file, data_rows, keyed_2012, membership_config

# In this market the strips of futures and of FRAs end in forwards that the next contracts contradict.
CONTRADICTED = {("ore_estr_sofr_2023-06-05", name) for name in ("USD-SOFR", "USD-LIBOR-6M")}


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        (
            "ore_estr_sofr_2023-06-05",
            {"EUR-ESTER", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "USD-SOFR", "USD-FedFunds"},
        ),
        (
            "ore_estr_sofr_2024-06-10",
            {"EUR-ESTER", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "USD-SOFR", "USD-FedFunds"},
        ),
        ("eur_curves_2012-12-11", {"EUR-EONIA", "EUR-EURIBOR-6M"}),
    ],
)
def test_with_no_config_every_quote_reprices_and_every_forward_is_sane(folder, expected, tmp_path):
    path, today = data_file(f"{folder}/quotes.csv"), date.fromisoformat(folder[-10:])
    if "2012" in folder:
        rows = data_rows(f"{folder}/quotes.csv")
        path = json_lines(
            tmp_path / "q", [{"key": keyed_2012(row), "value": float(row["rate"])} for row in rows]
        )
    result = run("price", "--quotes", path, "--date", today, "--json")
    curves = {each["name"]: each for each in messages(result, "parameters") if each["kind"] == "curve"}
    assert expected <= set(curves)
    for name, curve in curves.items():
        assert codes(curve) == ["inconsistent_quotes"] * ((folder, name) in CONTRADICTED), name
        assert curve["fit"]["max_error"] < 1e-10, name
        years = np.array(curve["values"]["dates"], "datetime64[D]").astype(float) / 365
        forwards = -np.diff(np.log(curve["values"]["discount"])) / np.diff(years)
        assert -0.01 < forwards.min() <= forwards.max() < 0.07, name

    used = {
        key: quote
        for each in curves.values()
        for key, quote in zip(*map(each["fit"].get, ("keys", "quotes")), strict=True)
    }
    for currency in {name[:3] for name in curves}:
        built = build_curves(today, currency, used)
        for key, book in value_books(built, [built.hedge_trade(key, 1.0) for key in built.keys_used]).items():
            rate = 1 - used[key] / 100 if "FUTURE" in key else used[key]
            assert book.par.get(key) == (
                None if key.startswith("MM/") and "/0D/" in key else pytest.approx(rate, abs=1e-10)
            )


def test_the_sofr_curve_is_ores_to_1e_7(tmp_path):
    folder, config = "ore_usd_sofr_2024-03-19", tmp_path / "config.toml"
    config.write_text(membership_config(folder, {"USD-SOFR": "USD-SOFR"}))
    files = [data_file(f"{folder}/original/{name}.csv") for name in ("marketdata", "fixings")]
    result = run("price", "--quotes", files[0], "--fixings", files[1], "--config", config, "--json")
    (curve,) = (each for each in messages(result, "parameters") if each["name"] == "USD-SOFR")
    assert_curve_matches(curve, folder, 1e-7)


@pytest.mark.history
def test_eight_years_of_eur_curves_replay_with_no_failure(tmp_path):
    path, config = data_file("ts_isda_swap_curves/eur.csv"), tmp_path / "config.toml"
    rows = data_rows("ts_isda_swap_curves/eur.csv")
    keys = {
        tenor: f"MM/RATE/EUR/2D/{tenor}"
        if tenor[-1] == "M" or tenor == "1Y"
        else f"IR_SWAP/RATE/EUR/2D/6M/{tenor}"
        for tenor in list(rows[0])[1:]
    }
    tickers = "".join(f'{tenor} = "{key}"\n' for tenor, key in keys.items())
    config.write_text(
        f"[tickers]\n{tickers}[curves.EUR-EURIBOR-6M]\nquotes = {json.dumps(list(keys.values()))}"
    )
    curves = messages(run("replay", "--ticks", path, "--by-date", "--config", config, "--json"))
    assert len(curves) == len(rows) == 2047
    for row, curve in zip(rows, curves, strict=True):
        assert (curve["date"], curve["status"]) == (row["trade_date"], "ok")
        assert curve["fit"]["quotes"] == [float(row[tenor]) for tenor in keys if row[tenor]]
        assert curve["fit"]["max_error"] < 1e-10
