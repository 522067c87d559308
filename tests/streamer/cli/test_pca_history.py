"""The earlier dates of a quote file, as ``price`` and ``publish`` give them to the PCA."""

from datetime import date

import numpy as np
import pytest

from streamer.config import parse_config
from streamer.messages.files.history import timed_moves
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions
from tests.support.commands import example_files, json_lines, messages, run
from tests.support.curve_history import KEYS, MARKET, assert_matches_batch, history, moves_of
from tests.support.desk import Desk
from tests.support.markets import SIX, TODAY
from tests.support.reference import ROOT, data_rows


def priced(*arguments):
    result = run("price", *arguments, "--json", "--only", "parameters")
    return next(each["values"] for each in messages(result) if each["kind"] == "pca")


def test_the_example_matches_a_batch_and_hedges_each_book():
    files = example_files(ROOT / "examples" / "pca")
    assert_matches_batch(priced(*files), moves_of(history(60).values()))
    result = run("price", *files, "--json")
    assert result.exit_code == 0 and {each["status"] for each in messages(result)} == {"ok"}
    assert [len(each["factors"][0]["hedges"]) for each in messages(result, "hedge")] == [3, 3]


@pytest.mark.parametrize("clock", [None, "T16:30:00Z"])
def test_the_moves_that_publish_sends_give_what_price_gives(tmp_path, clock):
    """With a key that comes and goes, a bad tick, and a row with no date."""
    days, config = history(30) | {TODAY: MARKET}, f"[pca.{SIX}]"
    del days[date(2026, 6, 3)][KEYS[1]]
    days[date(2026, 6, 9)][KEYS[4]] = 0.08
    rows = [
        {"date": str(day), "key": key, "value": value}
        | ({"time": f"{day}{clock}"} if clock and day < TODAY else {})
        for day, values in days.items()
        for key, value in values.items()
    ]
    path = json_lines(tmp_path / "quotes.jsonl", [{"key": "MM/RATE/USD/SOFR/0D/1D", "value": 0.04}, *rows])
    (tmp_path / "config.toml").write_text(config)
    desk, inputs = (
        Desk(config),
        Files(parse_config(config), FileOptions(), print).read(str(path), None, None, None, None),
    )
    for move in timed_moves(inputs.quotes):
        desk.send("quotes", None, move)
    desk.cycle()
    good = [values for day, values in days.items() if day not in (date(2026, 6, 3), date(2026, 6, 9), TODAY)]
    for values in (
        desk.parameters[f"{SIX}-pca"]["values"],
        priced("--quotes", path, "--config", tmp_path / "config.toml"),
    ):
        assert_matches_batch(values, moves_of(good))
        assert values["left_out"] == 2
    assert desk.engine.market.quotes.values == MARKET | {"MM/RATE/USD/SOFR/0D/1D": 0.04}


@pytest.mark.history
@pytest.mark.parametrize(("currency", "index"), [("EUR", "EURIBOR-6M"), ("USD", "LIBOR-3M")])
def test_it_matches_a_batch_on_years_of_isda_curves(tmp_path, currency, index):
    tenors, rows = (
        ("3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"),
        data_rows(f"ts_isda_swap_curves/{currency.lower()}.csv"),
    )
    heading = ["date", *(f"IR_SWAP/RATE/{currency}/2D/{index[-2:]}/{each}" for each in tenors)]
    lines = [heading, *([row[each] for each in ("trade_date", *tenors)] for row in rows)]
    (tmp_path / "quotes.csv").write_text("\n".join(map(",".join, lines)))
    (tmp_path / "config.toml").write_text(f"[pca.{currency}-{index}]")
    values = priced(*example_files(tmp_path))
    # The source names one bad tick. Holidays repeat the day before.
    good = [
        row
        for row in rows[:-1]
        if all(map(row.get, tenors)) and (currency, row["trade_date"]) != ("USD", "2007-11-30")
    ]
    moves = np.diff([[float(row[each]) for each in tenors] for row in good], axis=0)
    gaps = np.diff(np.array([row["trade_date"] for row in good], "datetime64[D]")).astype(int)
    assert_matches_batch(values, moves[moves.any(axis=1) & (gaps <= 7)])
    assert values["moves"] > 1900 and sum(values["explained_variance"][:3]) > 0.99
