"""The reference cases: small inputs whose right results come from outside."""

import csv
import io
import json

import pytest

from tests.support.commands import case_files, json_lines, messages, run, trade_rows
from tests.support.desk import codes
from tests.support.reference import case_folder, data_file


def priced(name, **others):
    return run("price", *case_files(name, **others), "--json")


@pytest.mark.parametrize("name", ["libor-spot", "futures-by-contract", "bond-last-period-yield"])
def test_a_case_gives_its_expected_values(name):
    expected, result = json.loads((case_folder(name) / "expected.json").read_text()), priced(name)
    rows, tolerance = trade_rows(result), expected["tolerance"]
    for trade, values in expected["values"].items():
        for column, value in values.items():
            within = tolerance[column] if isinstance(tolerance, dict) else tolerance
            assert rows[trade][column] == pytest.approx(value, abs=within), (trade, column)
    assert [each["status"] for each in messages(result, "book")] == ["ok"]


def test_dv01_on_curves_of_basis_swaps_is_what_a_parallel_move_gives():
    result = priced("dv01-with-basis")
    books, ladders, scenarios = (
        {each["book"]: each for each in messages(result, kind)} for kind in ("book", "hedge", "scenario")
    )
    for name, currency, right in (
        ("eur6m", "EUR", 86_196),
        ("fedfunds", "USD", 81_418),
        ("flat", "EUR", -98),
    ):
        dv01, basis01 = (books[name][measure][currency] for measure in ("dv01", "basis01"))
        assert scenarios[name]["changes"]["up1bp"][currency] == pytest.approx(right, abs=1)
        assert dv01 == pytest.approx(right, rel=1e-3, abs=1)  # The scenario also has half a bp of gamma.
        assert basis01 > 80_000
        assert dv01 + basis01 == pytest.approx(sum(ladders[name]["ladder"][currency].values()))
    assert books["sofr"]["basis01"] == {"USD": 0}


def test_the_tables_and_the_csv_keep_basis_spreads_apart_from_rates():
    book = next(each for each in messages(priced("dv01-with-basis"), "book") if each["book"] == "eur6m")
    dv01, basis01 = book["dv01"]["EUR"], book["basis01"]["EUR"]
    lines = [
        " ".join(line.split()) for line in run("price", *case_files("dv01-with-basis")).stdout.splitlines()
    ]
    assert {
        f"Total of rates EUR {dv01:,.2f}",
        f"Total of basis spreads EUR {basis01:,.2f}",
        f"eur6m basis01 EUR {basis01:,.2f}",
    } <= set(lines)
    text = run("price", *case_files("dv01-with-basis"), "--books-csv", "-").stdout
    row = next(each for each in csv.DictReader(io.StringIO(text)) if each["book"] == "eur6m")
    assert (float(row["dv01"]), float(row["basis01"]), row["refused"]) == (dv01, basis01, "0")


def test_futures_bought_at_their_live_prices_are_worth_nothing():
    result = priced("desk-sofr-curve", trades=case_folder("desk-sofr-curve") / "futures.csv")
    assert [row["pv"] for row in trade_rows(result).values()] == pytest.approx([0] * 18, abs=1e-6)
    (book,), (hedge,) = messages(result, "book"), messages(result, "hedge")
    # A basis point is 25 dollars on a million for three months.
    assert (book["status"], book["dv01"]["USD"]) == ("ok", pytest.approx(-25_000 * (12 + 6 / 3)))
    assert [(each["side"], each["notional"]) for each in hedge["hedges"]] == [
        ("sell", pytest.approx(1e9))
    ] * 18


def test_a_real_curve_that_a_future_contradicts_marks_only_the_books_with_risk_there(tmp_path):
    usual = {"index": "USD-SOFR", "notional": 1e9}
    swap = usual | {"type": "swap", "side": "pay", "rate": 0.037}
    trades = [
        usual
        | {
            "id": "F",
            "book": "future",
            "type": "future",
            "side": "buy",
            "price": 96.295,
            "contract": "SR3H5",
        },
        swap | {"id": "A", "book": "there", "start": "2025-03-19", "end": "2025-06-18"},
        swap | {"id": "B", "book": "before", "end": "1Y"},
        swap | {"id": "C", "book": "after", "start": "10Y", "end": "10Y"},
    ]
    quotes = data_file("ore_estr_sofr_2023-06-05/quotes.csv")
    result = run("price", "--quotes", quotes, "--trades", json_lines(tmp_path / "t", trades), "--json")
    marks = {each["book"]: codes(each) for each in messages(result, "book")}
    assert marks == {"future": [], "there": ["inconsistent_quotes"], "before": [], "after": []}
    (curve,) = (each for each in messages(result, "parameters") if each["name"] == "USD-SOFR")
    errors, rows = {each["key"]: each["error"] for each in curve["unused"]}, trade_rows(result)
    assert rows["F"]["pv"] == pytest.approx(0, abs=1e-6)
    assert errors["OI_FUTURE/PRICE/USD/2025-06/XCME:SRA/3M"] == pytest.approx(
        100 * (1 - rows["A"]["par"]) - 96.295
    )
    # The futures ten years out are 42 bp from the curve, which is their convexity.
    assert len(curve["reasons"]) == 1 < sum(0.4 < (error or 0) < 0.5 for error in errors.values())


def test_a_later_payment_only_discounts_a_caplet_more():
    rows = trade_rows(priced("caplet-payment-lag"))
    assert rows["2024-01-05_0"]["pv"] == pytest.approx(9550, abs=1)
    # Each is paid on a day on which the overnight rate is about 5.2%.
    for start, lag, days in (
        ("2024-01-05", 2, 4),
        ("2024-01-05", 5, 7),
        ("2024-04-15", 2, 2),
        ("2024-04-15", 5, 7),
    ):
        assert rows[f"{start}_{lag}"]["pv"] / rows[f"{start}_0"]["pv"] == pytest.approx(
            1 - 0.052 * days / 360, abs=5e-5
        )


def test_a_sovereign_bond_recovers_its_face_alone():
    assert trade_rows(priced("sovereign-recovery"))["b"]["pv"] == pytest.approx(8_771_000, abs=500)
