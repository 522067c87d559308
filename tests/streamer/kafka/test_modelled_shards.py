"""Trades on a model, over several instances."""

import pytest

from tests.support.bermudans import bermudan
from tests.support.desk import Desk
from tests.support.live import eventually
from tests.support.markets import ESTER, SIX, TODAY, quotes
from tests.support.options import vols

pytestmark = pytest.mark.broker

CONFIG = '[slow_lane]\ndefault_models = ["hull-white"]\n'
MARKET = quotes(ESTER, SIX) | {key: vol for key, vol in vols().items() if key.endswith("/ATM")}
TRADES = [bermudan() | {"id": f"B{number}", "book": f"book-{number}"} for number in range(12)]


def test_both_instances_value_their_bermudans_on_the_leads_fit_and_one_takes_over(apache, site):
    def settles_at(market):
        site.send("quotes", (None, [{"key": key, "value": value} for key, value in market.items()]))
        cold = Desk(CONFIG, live=False).tick(market).book(TRADES[0])
        cold.cycle()
        expected = [("ok", {"EUR": pytest.approx(cold.pv("book-0"), rel=1e-3)})] * len(TRADES)
        subscriber.until(
            lambda: [(each["status"], each["pv"]) for each in subscriber.books.values()] == expected
        )
        values = [each["pv"]["EUR"] for each in subscriber.books.values()]
        assert max(values) - min(values) < 1e-3

    options = ("--date", TODAY, *site.config(CONFIG))
    first, subscriber, second = site.serve(*options), site.subscribe(), site.serve(*options)
    eventually(lambda: len(first.shards()) == len(second.shards()) == 3)
    site.send("trades", *((each["id"], each) for each in TRADES))
    settles_at(MARKET)
    settles_at({key: 1.02 * value for key, value in MARKET.items()})
    assert [each.metrics()["node_runs_total", "model"] > 0 for each in (first, second)] == [True, False]
    assert all(each.metrics()["node_runs_total", "valuation"] > 0 for each in (first, second))
    assert first.stop() == 0
    settles_at(MARKET)
