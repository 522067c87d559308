"""Public vols, from their files as they are."""

import json
from datetime import date

import numpy as np
import pytest

from core import build_curves, build_surfaces
from core.models.basket import BasketReader
from core.models.calibration import fit_model
from core.models.kind import ModelSettings
from core.models.kinds.g2pp import G2PlusPlusKind
from tests.support.commands import example_files, json_lines, messages, run
from tests.support.real_vols import sofr_days
from tests.support.reference import ROOT, data_file, membership_config

EXAMPLE = ROOT / "examples" / "eur-options"


def iso(day):
    return date.fromisoformat(day).isoformat()


def test_the_38_swaptions_of_ores_example_2_match_to_a_euro(tmp_path):
    folder, config = "ore_2016-02-05", tmp_path / "config.toml"
    config.write_text(
        membership_config(folder, {"EUR1D": "EUR-EONIA", "EUR6M": "EUR-EURIBOR-6M"})
        + '[surfaces.EUR-EURIBOR-swaptions]\nquotes = ["SWAPTION/RATE_NVOL/EUR/*/ATM"]\n'
    )
    sources = json.loads(data_file(f"{folder}/expected_trades.json").read_text())
    sources = [each for each in sources if each["id"].startswith("Example_2:") and each["type"] == "Swaption"]
    trades = []
    for each in sources:
        fixed = next(leg for leg in each["legs"] if leg["kind"] == "Fixed")
        terms = {
            "id": each["id"],
            "book": "ore",
            "type": "swaption",
            "index": "EUR-EURIBOR-6M",
            "side": "buy",
        }
        terms |= {"notional": float(fixed["notional"]), "strike": float(fixed["rate"]), "stub": "short_back"}
        terms |= {"expiry": iso(fixed["start"]), "start": iso(fixed["start"]), "end": iso(fixed["end"])}
        option = "payer" if fixed["payer"] == "true" else "receiver"
        trades.append(terms | {"option": option, "fixed_roll": "following"})
    files = "--quotes", data_file(f"{folder}/quotes.csv"), "--trades", json_lines(tmp_path / "trades", trades)
    result = run("price", *files, "--config", config, "--date", folder[-10:], "--only", "prices", "--json")
    (prices,) = messages(result)
    values = dict(zip(prices["columns"]["id"], prices["columns"]["pv"], strict=True))
    assert len(values) == 38
    assert values == pytest.approx({each["id"]: each["expected_npv"] for each in sources}, abs=1.0)


@pytest.mark.history
def test_a_year_of_sofr_caps_replays_with_no_failure_and_warm_fits_as_good_as_cold_ones(tmp_path):
    days = sofr_days()
    rows = [{"date": day, "key": key, "value": value} for day in days for key, value in days[day].items()]
    result = run("replay", "--ticks", json_lines(tmp_path / "ticks", rows), "--by-date", "--json")
    assert "null" not in result.stdout.replace('"shift":null', "")
    outputs = messages(result)
    assert {each["status"] for each in outputs} == {"ok"}
    fits = {each["date"]: each["values"] for each in outputs if each["name"] == "USD-g2pp"}
    assert list(fits) == list(days)
    assert np.median([each["rms_error"] for each in fits.values()]) < 1e-4
    for day in list(days)[15::30]:
        surfaces = build_surfaces(build_curves(date.fromisoformat(day), "USD", days[day]), days[day])
        basket = BasketReader(ModelSettings()).read(list(surfaces.values()))
        assert fits[day]["rms_error"] < 1.05 * fit_model(G2PlusPlusKind(ModelSettings()), basket).error, day


def test_price_shows_the_models_and_its_hedge_trades_flatten_an_option_book(tmp_path):
    hedges = tmp_path / "hedges.jsonl"
    text = run("price", *example_files(EXAMPLE), "--hedge-trades", hedges).stdout
    assert all(word in text for word in ("EUR-g2pp", "correlation=", "Total of cap vols", "gamma"))
    hedges.write_text(hedges.read_text() + (EXAMPLE / "trades.jsonl").read_text())
    (risk,) = messages(run("price", *example_files(EXAMPLE, trades=hedges), "--only", "hedge", "--json"))
    assert max(map(abs, risk["ladder"]["EUR"].values())) < 1e-4


def test_options_and_vols_load_from_csv_in_a_desks_units(tmp_path):
    quotes, trades = tmp_path / "quotes.csv", tmp_path / "trades.csv"
    quotes.write_text("key,value\nIR_SWAP/RATE/EUR/2D/6M/10Y,300\nSWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM,80\n")
    trades.write_text(
        "id,book,type,index,side,option,notional,strike,expiry,end\n"
        "O1,vol,Swaption,EUR-EURIBOR-6M,Buy,Payer,1000000,3,1Y,5Y\n"
    )
    units = "--units", "bp", "--trade-units", "percent", "--date", "2026-06-15"
    (book,) = messages(
        run("price", "--quotes", quotes, "--trades", trades, *units, "--only", "book", "--json")
    )
    annuity = sum(1.03**-years for years in range(2, 7))
    assert book["pv"]["EUR"] == pytest.approx(1e6 * annuity * 0.008 / np.sqrt(2 * np.pi), rel=0.005)
