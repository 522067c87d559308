"""Public CDS data, from its files as they are."""

import json
from datetime import date

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests.support.commands import example_files, json_lines, messages, run
from tests.support.credit import cds, valued
from tests.support.markets import ESTER, quotes
from tests.support.reference import ROOT, data_file, data_rows

EXAMPLE = ROOT / "examples" / "credit"
MARKIT = "cds_isda_markit"


def isda_config(currency):
    frequency, tenor = ("6M", "3M") if currency == "USD" else ("1Y", "6M")
    return (
        f"""
    [indices.{currency}-ISDA]
    calendar = "WEEKENDS"
    tenors = ["{tenor}"]
    fixed_frequency = "{frequency}"
    fixed_day_count = "30/360"
    [curves.{currency}-ISDA-{tenor}]
    quotes = ["*/{currency}/ISDA/*"]
    discount = "{currency}-ISDA-{tenor}"
    [credit.discount]
    {currency} = "{currency}-ISDA-{tenor}"
    """,
        tenor,
    )


def markit_prices(rows, currency, tmp_path):
    """Each row is a name of its own, quoted at its own maturity."""
    (config, tenor), market, trades = isda_config(currency), {}, []
    (tmp_path / "config.toml").write_text(config)
    for row in data_rows(f"{MARKIT}/rate_curves.csv"):
        if row["ccy"] == currency:
            kind = (
                "MM/RATE/{}/ISDA/2D"
                if row["instrument"] == "deposit"
                else f"IR_SWAP/RATE/{{}}/ISDA/2D/{tenor}"
            )
            market[f"{kind.format(currency)}/{row['tenor']}"] = row["rate"]
    for number, row in enumerate(rows):
        entity = f"N{number}/SNRFOR/{currency}"
        market[f"CDS/CONV_CREDIT_SPREAD/{entity}/{row['maturity']}"] = row.get("quoted_spread", 0.01)
        market[f"RECOVERY_RATE/RATE/{entity}"] = row.get("recovery", 0.4)
        trades.append(
            cds(
                f"{number:02}",
                name=f"N{number}",
                currency=currency,
                end=row["maturity"],
                notional=float(row["notional"]),
            )
        )
    ticks = [{"key": key, "value": float(value)} for key, value in market.items()]
    files = (
        "--quotes",
        json_lines(tmp_path / "quotes", ticks),
        "--trades",
        json_lines(tmp_path / "trades", trades),
    )
    result = run(
        "price", *files, "--config", tmp_path / "config.toml", "--date", rows[0]["trade_date"], "--json"
    )
    assert result.exit_code == 0
    return messages(result, "prices")[0]["columns"], messages(result, "parameters")[0]["values"]


def test_markits_20_upfronts_match_to_a_dollar(tmp_path):
    rows = data_rows(f"{MARKIT}/usd_upfront_grid.csv")
    expected = [float(row["clean_upfront_paid_by_buyer"]) for row in rows]
    assert len(expected) == 20
    assert 1e7 * np.array(markit_prices(rows, "USD", tmp_path)[0]["upfront"]) == pytest.approx(
        expected, abs=1.0
    )


def test_markits_eur_case_matches_at_negative_rates(tmp_path):
    (row,) = rows = data_rows(f"{MARKIT}/eur_single_case.csv")
    prices, curve = markit_prices(rows, "EUR", tmp_path)
    assert prices["accrued"] == pytest.approx([float(row["accrued"])])
    settling = np.exp(-curve["forward"][0] * 3 / 365)
    assert prices["pv"][0] + prices["accrued"][0] * settling == pytest.approx(
        float(row["npv_to_buyer_incl_accrual_rebate"]), abs=0.1
    )


def test_isdas_accrued_amounts_match(tmp_path):
    for row in data_rows(f"{MARKIT}/accrued.csv"):
        today = date.fromisoformat(row["trade_date"])
        market = quotes(ESTER, today=today) | {"CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y": 0.01}
        book = valued(market, [cds(end=row["maturity"])], today=today)
        assert book.accrued["D1"] == pytest.approx(float(row["accrued"]), abs=0.005), row


def test_the_three_quote_styles_agree_within_what_the_rates_explain():
    """The upfronts were made on other rates than the file's: near -0.5%, like that day's in EUR.

    Five rates that are fitted to the 14 quoted spreads must then explain the par spreads too.
    """
    folder, today = "ore_cds_2020-11-06", date(2020, 11, 6)
    market = {row["key"]: float(row["value"]) for row in data_rows(f"{folder}/quotes.csv")}
    rows = data_rows(f"{folder}/three_quote_styles.csv")
    trades = [cds(row["tenor"], name="8B69AP", currency="USD", end=row["tenor"]) for row in rows]

    def misses(style, rates):
        own = {key: value for key, value in market.items() if key.startswith((f"CDS/{style}/", "RECOVERY"))}
        upfronts = valued(own | rates, trades, today=today, currency="USD").upfront
        return np.array([1e4 * (upfronts[row["tenor"]] - float(row["upfront"])) for row in rows])

    def curve(percents):
        return {
            f"IR_SWAP/RATE/USD/2D/1D/{years}Y": each / 100
            for years, each in zip((1, 5, 10, 20, 30), percents, strict=True)
        }

    given = {key: value for key, value in market.items() if key.startswith(("MM", "IR_SWAP"))}
    assert np.abs(misses("PRICE", given)).max() < 1e-8
    assert np.abs(misses("CREDIT_SPREAD", given) - misses("CONV_CREDIT_SPREAD", given)).max() < 0.5
    fit = least_squares(lambda percents: misses("CONV_CREDIT_SPREAD", curve(percents)), np.zeros(5))
    assert np.abs(fit.x).max() < 0.6
    assert (
        max(np.abs(fit.fun).max(), np.abs(misses("CREDIT_SPREAD", curve(fit.x))).max()) < 0.1
    )  # in bp of upfront


def test_cdx_ig_36_loads_as_it_is_and_gives_its_intrinsic_level(tmp_path):
    folder, index = "ore_cdx_ig36_2021-04-22", "2I65BYDY8"
    names = {
        row["key"].split("/")[2] for row in data_rows(f"{folder}/quotes.csv") if row["key"].startswith("CDS")
    }
    config = tmp_path / "config.toml"
    config.write_text(
        f"[credit.indices.{index}]\nstart = 2021-03-20\nconstituents = {json.dumps(sorted(names - {index}))}"
    )
    outputs = messages(
        run("price", "--quotes", data_file(f"{folder}/original/market.txt"), "--config", config, "--json")
    )
    assert {(each["type"], each["status"]) for each in outputs} == {("parameters", "ok")}
    curves = [each for each in outputs if each["kind"] == "hazard"]
    assert (len(curves), max(each["fit"]["max_error"] for each in curves) < 1e-10) == (126, True)
    (level,) = (each["values"] for each in outputs if each["kind"] == "credit_index")
    assert level["intrinsic_spreads"][level["maturities"].index("2026-06-20")] == pytest.approx(
        0.005204, abs=5e-4
    )


@pytest.mark.history
def test_62_names_replay_through_2008_with_no_failure(tmp_path):
    name = "ts_cds_us_names/spreads_5y_2006_2008.csv"
    rows = [row for row in data_rows(name) if row["date"] >= "2008"]
    ticks = [{"date": row["date"], "key": "IR_SWAP/RATE/USD/2D/1D/10Y", "value": 0.03} for row in rows]
    for row in rows:
        day = row.pop("date")
        ticks += [
            {"date": day, "key": f"CDS/CREDIT_SPREAD/{ticker}/SNRFOR/USD/5Y", "value": float(spread) / 1e4}
            for ticker, spread in row.items()
            if spread
        ]
    outputs = messages(run("replay", "--ticks", json_lines(tmp_path / "ticks", ticks), "--by-date", "--json"))
    assert len(outputs) == len(ticks) > 10_000
    assert all(each["status"] == "ok" and each["fit"]["max_error"] < 1e-10 for each in outputs)


def test_price_shows_credit_risk_and_its_hedge_trades_flatten_the_book(tmp_path):
    hedges = tmp_path / "hedges.jsonl"
    text = run("price", *example_files(EXAMPLE), "--hedge-trades", hedges).stdout
    assert all(word in text for word in ("Upfront %", "Jump to default", "cs01", "ACME/SNRFOR/EUR-cirpp"))
    hedges.write_text(hedges.read_text() + (EXAMPLE / "trades.jsonl").read_text())
    (risk,) = messages(run("price", *example_files(EXAMPLE, trades=hedges), "--only", "hedge", "--json"))
    assert max(abs(each) for key, each in risk["ladder"]["EUR"].items() if "RECOVERY" not in key) < 1e-4


def test_cds_and_spreads_load_from_csv_in_bp(tmp_path):
    market, trades = tmp_path / "quotes.csv", tmp_path / "trades.csv"
    market.write_text(
        "key,value\nIR_SWAP/RATE/EUR/2D/6M/10Y,300\nCDS/CREDIT_SPREAD/Acme Corp/SNRFOR/EUR/5Y,80\n"
        "RECOVERY_RATE/RATE/Acme Corp/SNRFOR/EUR,25%\n"
    )
    trades.write_text(
        "id,book,type,name,currency,side,notional,coupon,end\nD1,c,CDS,acme corp,EUR,Buy,1e6,100,5Y\n"
    )
    result = run(
        "price", "--quotes", market, "--trades", trades, "--units", "bp", "--trade-units", "bp", "--json"
    )
    assert messages(result, "prices")[0]["columns"]["par"] == pytest.approx([0.008], abs=1e-12)
    assert messages(result, "parameters")[-1]["values"]["recovery"] == 0.25
