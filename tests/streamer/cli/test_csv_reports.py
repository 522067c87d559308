import csv
import io

import pytest

from tests.support.commands import EXAMPLE, json_lines, messages, run
from tests.support.markets import swap

QUOTES = ("--quotes", EXAMPLE / "quotes.csv")
NAMES = {
    "<script>": "<script>",
    'Z\u00fcrich "A"': 'Z\u00fcrich "A"',
    "=1+1": "'=1+1",
    "-1+A1": "'-1+A1",
    " @SUM(A1)": "' @SUM(A1)",
    "a;=1+1": "a;'=1+1",
}


def rows(path, **dialect):
    assert path.read_bytes().startswith(b"\xef\xbb\xbfdate")
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig")), **dialect))


@pytest.fixture
def priced(tmp_path):
    return "price", *QUOTES, "--trades", json_lines(tmp_path / "t", [swap(side="receive")])


def test_the_files_hold_the_messages_numbers_and_names_stay_text(tmp_path):
    trades = json_lines(tmp_path / "t", [swap(name, book=name, side="receive") for name in NAMES])
    paths = {flag: tmp_path / flag for flag in ("--csv", "--books-csv", "--ladders-csv")}
    result = run("price", *QUOTES, "--trades", trades, "--json", *(x for pair in paths.items() for x in pair))
    values, books, ladders = map(rows, paths.values())
    pv = {NAMES[each["book"]]: each["pv"]["EUR"] for each in messages(result, "book")}
    assert (len(pv), max(pv.values()) < 0) == (len(NAMES), True)
    assert {each["id"]: float(each["pv"]) for each in values} == pytest.approx(pv)
    assert {each["book"]: float(each["pv"]) for each in books} == pv
    assert {(each["book"], each["key"]): float(each["pv_for_1bp"]) for each in ladders} == {
        (NAMES[each["book"]], key): risk
        for each in messages(result, "hedge")
        for key, risk in each["ladder"]["EUR"].items()
    }


def test_semicolons_go_with_decimal_commas_whatever_is_printed(priced, tmp_path):
    result = run(*priced, "--only", "book", "--json", "--csv", tmp_path / "o", "--csv-style", "semicolon")
    ((book,), (row,)) = messages(result), rows(tmp_path / "o", delimiter=";")
    assert "." not in row["pv"]
    assert float(row["pv"].replace(",", ".")) == pytest.approx(book["pv"]["EUR"])


def test_unpriced_and_refused_trades_have_a_row_that_says_why(tmp_path):
    trades = json_lines(tmp_path / "t", [swap(start="2025-01-15"), swap("S2", side="long")])
    result = run("price", *QUOTES, "--trades", trades, "--csv", "-")
    unpriced, refused = csv.DictReader(io.StringIO(result.stdout))
    assert (result.exit_code, unpriced["pv"], "fixing" in unpriced["error"]) == (1, "", True)
    assert "line 2: trade 'S2'" in refused["error"]


@pytest.mark.parametrize("flag", ["--csv", "--hedge-trades"])
def test_an_input_is_never_written_over_under_any_name(priced, tmp_path, flag):
    before = priced[-1].read_bytes()
    (tmp_path / "link").symlink_to(priced[-1])
    result = run(*priced, flag, tmp_path / "link")
    assert (result.exit_code, "is also an input" in result.stderr, priced[-1].read_bytes()) == (
        2,
        True,
        before,
    )


def test_outputs_that_cannot_be_had_are_refused_before_the_work(priced, tmp_path):
    for options, cause in (
        (("--csv", tmp_path / "o", "--books-csv", tmp_path / "o"), "also the file of --csv"),
        (("--csv", tmp_path / "absent" / "o"), "folder does not exist"),
        (("--csv", "-", "--json"), "one thing only"),
    ):
        result = run(*priced, *options)
        assert (result.exit_code, result.stdout, cause in result.stderr) == (2, "", True)


def test_a_failed_write_leaves_the_old_file_and_no_other(priced, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    (tmp_path / "o").write_text("yesterday")
    result = run(*priced, "--csv", tmp_path / "o")
    assert (result.exit_code, "No space left" in result.stderr) == (2, True)
    assert ((tmp_path / "o").read_text(), sorted(each.name for each in tmp_path.iterdir())) == (
        "yesterday",
        ["o", "t"],
    )
