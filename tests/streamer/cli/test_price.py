import subprocess

import pytest

from streamer.cli import tickcurve
from tests.support.commands import COMMAND, EXAMPLE, example_files, json_lines, messages, run
from tests.support.markets import swap
from tests.support.reference import ROOT

QUOTES = ("--quotes", EXAMPLE / "quotes.csv")


@pytest.mark.parametrize(
    "folder",
    sorted(each for each in (ROOT / "examples").iterdir() if each.is_dir()),
    ids=lambda each: each.name,
)
def test_every_example_prices(folder):
    result = run("price", *example_files(folder), "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    assert {each["status"] for each in messages(result)} == {"ok"}
    assert messages(result, "book")


def test_a_curve_publishes_the_model_that_its_config_chose():
    (curve,) = messages(run("price", *example_files(EXAMPLE.parent / "usd-futures"), "--json"), "parameters")
    assert curve["values"]["interpolation"] == "cubic_log_discount"
    assert curve["values"]["convexity"] == {"volatility": 0.01, "reversion": 0.03}


def test_the_tables_show_the_numbers_of_the_messages():
    done = subprocess.run([*COMMAND, "price", *example_files()], capture_output=True, text=True, check=True)
    rows = [line.split() for line in done.stdout.splitlines()]
    result = run("price", *example_files(), "--json")
    book, hedge = messages(result, "book")[0], messages(result, "hedge")[0]["hedges"][-1]
    assert ["rates", "EUR", f"{book['pv']['EUR']:,.2f}", f"{book['dv01']['EUR']:,.2f}", "5", "0", "ok"] in [
        row[:7] for row in rows
    ]
    assert [hedge["key"], hedge["side"], f"{hedge['notional']:,.0f}"] in [row[:1] + row[3:] for row in rows]


def test_booking_the_written_hedges_flattens_every_book(tmp_path):
    hedges, both = tmp_path / "hedges.jsonl", tmp_path / "both.jsonl"
    before = messages(run("price", *example_files(), "--hedge-trades", hedges, "--json"), "hedge")
    both.write_text((EXAMPLE / "trades.jsonl").read_text() + hedges.read_text())
    after = messages(run("price", *example_files(trades=both), "--json"), "hedge")
    assert len(hedges.read_text().splitlines()) == sum(len(each["hedges"]) for each in before)
    assert min(max(map(abs, each["ladder"]["EUR"].values())) for each in before) > 100
    assert max(max(map(abs, each["ladder"]["EUR"].values())) for each in after) < 1e-4


def test_a_hedge_message_is_enough_to_book_its_hedges(tmp_path):
    market = dict(line.split(",")[1:] for line in QUOTES[1].read_text().splitlines())
    trades = [swap(start="2027-02-03", end="2041-11-08", rate=0.04)]

    def hedge_message():
        return messages(
            run("price", *QUOTES, "--trades", json_lines(tmp_path / "t", trades), "--json"), "hedge"
        )[0]

    for each in hedge_message()["hedges"]:
        parts = each["key"].split("/")
        kind = {"MM": "deposit", "FRA": "fra", "IR_SWAP": "swap"}[parts[0]]
        terms = {
            "type": kind,
            "side": each["side"],
            "notional": each["notional"],
            "rate": float(market[each["key"]]),
        }
        index = "EUR-ESTER" if "ESTER" in parts else "EUR-EURIBOR-6M"
        trades.append(
            swap(each["key"], index=index, start=parts[-3 if kind == "swap" else -2], end=parts[-1], **terms)
        )
    assert max(map(abs, hedge_message()["ladder"]["EUR"].values())) < 1e-4


@pytest.mark.parametrize(
    "other", [swap("S2", start="2025-01-15"), swap("S2", side="long"), {"book": "rates"}]
)
def test_it_exits_with_1_if_a_trade_is_unpriced_or_refused(tmp_path, other):
    result = run("price", *QUOTES, "--trades", json_lines(tmp_path / "t", [swap(), other]), "--json")
    assert result.exit_code == 1
    assert messages(result, "book")[0]["pv"]["EUR"] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "Missing option '--quotes'"),
        (("--quotes", "absent.csv"), "does not exist"),
        ((*QUOTES, "--date", "tomorrow"), "write it like 2026-06-17"),
        ((*QUOTES, "--only", "boks"), "Did you mean books"),
        ((*QUOTES, "--config", QUOTES[1]), "quotes.csv line 1: not valid TOML"),
        ((*QUOTES, "--trades", QUOTES[1]), "CSV with the columns id, book, type"),
    ],
)
def test_it_exits_with_2_on_a_wrong_call_and_prints_no_output(arguments, cause):
    result = run("price", *arguments, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_refused_quote_is_named_by_file_and_line():
    result = run("price", "--quotes", "-", "--json", input="key,value\nIR_SWAP/RATE/EUR/2D/6M/10Y,2.71\n")
    assert messages(result, "reject")[0]["detail"].startswith("- line 2: IR_SWAP/RATE/EUR/2D/6M/10Y is 2.71")
    assert "use --units percent" in result.stderr


def test_every_option_has_an_environment_variable():
    for name in tickcurve.list_commands(None):
        for each in tickcurve.get_command(None, name).params:
            if each.param_type_name == "option":
                assert each.envvar == "TICKCURVE_" + each.opts[0][2:].upper().replace("-", "_")
    result = run(
        "price",
        env={"TICKCURVE_QUOTES": str(QUOTES[1]), "TICKCURVE_JSON": "1", "TICKCURVE_DATE": "2026-06-16"},
    )
    assert {each["date"] for each in messages(result)} == {"2026-06-16"}


def test_users_text_cannot_drive_the_terminal(tmp_path):
    trades = json_lines(tmp_path / "t", [swap(book="[red]a\u202eb"), swap("\x1b[2J")])
    output = run("price", *QUOTES, "--trades", trades, color=True).output
    assert "[red]a\\u202eb" in output
    assert "\x1b" not in output


def test_a_second_file_of_trades_is_refused_and_does_not_replace_the_first():
    trades = ("--trades", EXAMPLE / "trades.jsonl")
    result = run("price", *QUOTES, *trades, *trades)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "'--trades'" in result.stderr
    assert "given 2 times, but takes one file" in result.stderr
