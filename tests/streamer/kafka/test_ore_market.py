import pytest

from tests.support.commands import json_lines
from tests.support.markets import swap
from tests.support.reference import assert_curve_matches, data_file, membership_config

pytestmark = pytest.mark.broker

FOLDER = "ore_2016-02-05"
SWAP_20_NPV = -269479.538492  # ORE's own, in expected_trades.json


def test_ores_market_file_goes_through_kafka_as_it_is(apache, site, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(membership_config(FOLDER, {"EUR1D": "EUR-EONIA", "EUR6M": "EUR-EURIBOR-6M"}))
    terms = {"side": "receive", "rate": 0.009851, "start": "2016-03-01", "end": "2036-03-01"}
    trades = json_lines(tmp_path / "trades.jsonl", [swap("Swap_20", **terms, fixed_roll="following")])
    site.serve("--config", config)
    subscriber = site.subscribe()
    market, fixings = (data_file(f"{FOLDER}/original/{name}_20160205.txt") for name in ("market", "fixings"))
    published = site.publish("--quotes", market, "--fixings", fixings, "--trades", trades, "--set-date")
    assert published.returncode == 0, published.stderr
    assert "(moves 1)" in published.stdout

    def settled():
        last = (
            subscriber.books["rates"],
            subscriber.hedges["rates"],
            *map(subscriber.parameters.__getitem__, curves),
        )
        return all((each["date"], each["status"]) == ("2016-02-05", "ok") for each in last)

    curves = ("EUR-EONIA", "EUR-EURIBOR-6M")
    subscriber.until(settled)
    for name in curves:
        assert_curve_matches(subscriber.parameters[name], FOLDER, 1e-9)
    assert subscriber.books["rates"]["pv"]["EUR"] == pytest.approx(SWAP_20_NPV, abs=0.10)
    largest = max(subscriber.hedges["rates"]["hedges"], key=lambda each: each["notional"])
    assert (largest["key"], largest["side"]) == ("IR_SWAP/RATE/EUR/2D/6M/20Y", "pay")
    assert largest["notional"] == pytest.approx(1e7, rel=0.05)
    assert subscriber.rejects == []
