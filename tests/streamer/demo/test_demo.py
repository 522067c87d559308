import re
import socket
from datetime import date, timedelta

import pytest

from streamer.demo.books import SEASONED_DAYS, simulated_trades
from streamer.demo.market import SimulatedMarket
from streamer.demo.process import free_port
from streamer.demo.vols import SimulatedVols
from tests.support.desk import Desk
from tests.support.live import Site, Subscriber, eventually, get
from tests.support.markets import CONVENTIONS


def is_open(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def printed(process, pattern):
    return eventually(lambda: re.search(pattern, process.output.read_text()))[1]


def test_any_client_can_subscribe_at_the_address_that_the_demo_prints(tmp_path):
    with Site("", tmp_path) as site:
        demo = site.start("demo", "--port", 0, "--http", "127.0.0.1:0")
        address = printed(demo, r"Kafka bootstrap +(127\.0\.0\.1:\d+)")
        subscriber = Subscriber(address, "tickcurve.")
        subscriber.until(
            lambda: len({str(each["pv"]) for each in subscriber.history if each["type"] == "book"}) > 10
        )
        subscriber.close()
        assert {each["status"] for each in subscriber.history} == {"ok"}
        assert "eur-swaps" in get(printed(demo, r"Page +(\S+)"))[1]
        assert printed(demo, r"(eur-swaps) +EUR")
        assert (demo.stop(), demo.log.read_text(), is_open(address)) == (0, "", False)


def test_the_broker_command_runs_until_it_is_stopped(tmp_path):
    with Site("", tmp_path) as site:
        port = free_port()
        broker = site.start("broker", "--port", port)
        address = printed(broker, r"listens at (\S+)")
        second = site.start("broker", "--port", port)
        assert (second.process.wait(60), is_open(address)) == (2, True)
        assert f"port {port} is in use" in second.log.read_text()
        assert (broker.stop(), is_open(address)) == (0, False)


@pytest.mark.parametrize(
    "today", [date(2026, 12, 25), date(2027, 3, 15), date(2027, 3, 26), date(2028, 2, 29)]
)
def test_the_simulated_books_price_on_awkward_days(today):
    market, desk = SimulatedMarket(today, 1), Desk(date=today)
    for each in market.fixings(today - timedelta(days=SEASONED_DAYS + 7), CONVENTIONS):
        desk.fix({each["index"]: {each["date"]: each["value"]}})
    desk.send("quotes", None, [*market.snapshot(), *SimulatedVols(1).snapshot()])
    desk.book(*simulated_trades(market, 1)).cycle()
    assert desk.rejects == []
    assert [each["status"] for each in (*desk.books.values(), *desk.parameters.values())] == ["ok"] * 13
