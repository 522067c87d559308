"""The desk checks cover every type of trade and every public market."""

from streamer.trade_types import TRADE_TYPES
from tests.desk.bench import Bench
from tests.desk.markets import MARKETS
from tests.support.reference import data_file

# These hold trades, fixings or results, and no quotes.
NO_MARKET = {"fpml_examples", "ore_trades", "tranche_hull_white_2004", "ts_fixings"}


def test_every_random_trade_is_accepted_and_priced(bench):
    rows = bench.desk.trades()
    assert len(rows) == len(bench.trades) > 5
    assert {name: row["error"] for name, row in rows.items() if row["error"]} == {}


def test_some_market_has_each_type_of_trade():
    names = ("ore_2016-02-05", "strata_eur_2016-02-29", "tranche_quotes 0")
    assert {trade["type"] for name in names for trade in Bench(name, 1).trades} == set(TRADE_TYPES)


def test_each_folder_of_quotes_is_a_market():
    folders = {path.name for path in data_file("").iterdir() if path.is_dir()}
    assert folders - NO_MARKET == {name.split()[0] for name in MARKETS}
