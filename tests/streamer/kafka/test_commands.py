import json

import pytest

from tests.support.commands import EXAMPLE, example_files, json_lines, messages, run
from tests.support.live import eventually
from tests.support.markets import SIX, swap

pytestmark = pytest.mark.broker

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"


def test_watch_shows_the_current_state_and_then_follows(site):
    site.publish(*example_files(), "--set-date")
    site.serve()
    state = messages(run("watch", "books", *site.options, "--json", "--once"))
    assert [each["book"] for each in state] == ["rates", "short-end"]
    for topic, expected in {
        "books": f"{state[0]['pv']['EUR']:,.2f}",
        "hedges": TEN,
        "prices": "S1",
        "parameters": SIX,
    }.items():
        assert expected in run("watch", topic, *site.options, "--once").stdout

    watch = site.start("watch", "books", *site.options, "--json")
    eventually(watch.output.read_text)
    site.send("trades", ("N", swap("N", book="new")))
    eventually(lambda: '"book":"new"' in watch.output.read_text())
    assert watch.stop() == 0
    assert {json.loads(line)["type"] for line in watch.output.read_text().splitlines()} == {"book"}


def test_publish_sends_each_day_as_one_move_and_says_what_it_cannot_send(site, tmp_path):
    quotes = tmp_path / "quotes.txt"
    quotes.write_text(
        f"20260612 {TEN} 0.02\n20260612 MM/RATE/EUR/2D/6M 0.02\n"
        f"20260615 {TEN} 0.025\n20260615 {TEN}1M 2.5\nnonsense\n"
    )
    published = site.publish("--quotes", quotes, "--set-date")
    assert published.returncode == 1
    assert "line 5 is not sent" in published.stderr
    assert "likely to refuse" in published.stderr
    site.serve()
    subscriber = site.subscribe()
    subscriber.until(lambda: subscriber.parameters[SIX] and subscriber.rejects)
    curve = subscriber.parameters[SIX]
    assert (curve["date"], curve["fit"]["keys"], curve["inputs"][f"{site.prefix}quotes"]) == (
        "2026-06-15",
        [TEN],
        {"0": 2},
    )


def test_publish_anchors_tenors_on_the_date_that_the_service_has(site, tmp_path):
    site.publish("--quotes", EXAMPLE / "quotes.csv", "--set-date", "2026-06-15")
    site.publish(
        "--trades", json_lines(tmp_path / "trades", [swap("dated"), swap("tenors", start="2D", end="10Y")])
    )
    site.serve()
    dated, tenors = messages(run("watch", "prices", *site.options, "--json", "--once"))[0]["columns"]["pv"]
    assert tenors == pytest.approx(dated, abs=1e-6)


def test_a_day_larger_than_kafkas_limit_is_split(apache, site, tmp_path):
    ticks = [{"key": f"EQUITY/PRICE/STOCK{number}/USD", "value": 1.0} for number in range(40_000)]
    assert "(moves 2)" in site.publish("--quotes", json_lines(tmp_path / "quotes", ticks)).stdout
    assert site.serve().metrics()["ticks_total", "passed_over"] == 40_000
