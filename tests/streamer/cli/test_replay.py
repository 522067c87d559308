import pytest

from tests.support.commands import EXAMPLE, example_files, json_lines, messages, run
from tests.support.markets import swap

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"


def test_each_line_is_one_cycle():
    result = run(
        "replay", *example_files(), "--ticks", EXAMPLE / "ticks.jsonl", "--only", "book,hedge", "--json"
    )
    books = [each for each in messages(result, "book") if each["book"] == "rates"]
    assert {each["type"] for each in messages(result)} == {"book", "hedge"}
    assert [(each["seq"], each["trades"]) for each in books] == [
        (1, 5),
        (2, 5),
        (3, 5),
        (5, 5),
        (6, 4),
        (7, 4),
    ]
    assert "ticks.jsonl line 3" in result.stderr
    assert result.exit_code == 0


def test_a_row_of_a_later_date_rolls_the_date(tmp_path):
    ticks = tmp_path / "ticks.csv"
    ticks.write_text(f"date,key,value\n2026-06-15,{TEN},0.025\n2026-06-16,{TEN},0.026\n")
    trades = json_lines(tmp_path / "trades", [swap()])
    result = run("replay", "--quotes", EXAMPLE / "quotes.csv", "--trades", trades, "--ticks", ticks, "--json")
    _, at_par, rolled = messages(result, "book")
    assert at_par["pv"]["EUR"] == pytest.approx(0, abs=1e-3)
    assert (rolled["date"], rolled["status"], result.exit_code) == ("2026-06-16", "partial", 1)


def test_by_date_a_key_that_a_day_lacks_is_withdrawn(tmp_path):
    ticks = tmp_path / "ticks.txt"
    ticks.write_text(f"20260615 {TEN} 0.025\n20260615 MM/RATE/EUR/2D/6M 0.02\n20260616 {TEN} 0.026\n")
    curves = messages(run("replay", "--ticks", ticks, "--by-date", "--json"))
    assert [(each["date"], each["fit"]["quotes"]) for each in curves] == [
        ("2026-06-15", [0.02, 0.025]),
        ("2026-06-16", [0.026]),
    ]
