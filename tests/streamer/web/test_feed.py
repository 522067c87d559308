"""The page's data from a running service."""

import json
import socket
from urllib.parse import urlsplit

import pytest

from tests.streamer.web.outputs import TEN, book
from tests.support.live import Site, eventually, get
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap

pytestmark = pytest.mark.broker


def test_it_shows_other_instances_books_and_follows_ticks_beside_a_client_that_never_reads(
    bootstrap, tmp_path
):
    def values():
        parts = json.loads(get(f"{service.url}/live")[1])["feed"].get("parts")
        return {row["book"]: row["pv"].get("EUR") for row in parts["books"]["rows"]} if parts else {}

    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        service = site.serve("--date", TODAY)
        market = quotes(ESTER, SIX)
        site.send("quotes", (None, [{"key": key, "value": value} for key, value in market.items()]))
        site.send("trades", ("S1", swap(rate=market[TEN] + 0.001)))
        site.send("books", ("elsewhere", book("elsewhere", 7.0)), ("gone", book("gone")), ("gone", None))
        eventually(lambda: values().get("rates"))
        assert (set(values()), values()["elsewhere"]) == ({"rates", "elsewhere"}, 7.0)
        with socket.create_connection(("127.0.0.1", urlsplit(service.url).port)) as stuck:
            stuck.sendall(b"GET /live HTTP/1.1\r\nHost: here\r\n\r\n" * 500)
            site.send("quotes", (None, {"key": TEN, "value": market[TEN] + 0.001}))
            eventually(lambda: abs(values()["rates"]) < 1e-3)  # the swap is now at par
        assert service.stop() == 0
        assert {each["level"] for each in service.logged()} == {"info"}
