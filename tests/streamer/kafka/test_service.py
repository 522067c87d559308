import signal

import pytest
from confluent_kafka.admin import ConfigResource, NewTopic

from tests.support.commands import example_files, messages, run
from tests.support.credit import ACME, cds, spreads
from tests.support.live import eventually, get
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap
from tests.support.options import cap, vols
from tests.support.tranches import PUBLIC_CONFIG, public_sets

pytestmark = pytest.mark.broker

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"
MOVE = [{"key": key, "value": value} for key, value in quotes(ESTER, SIX).items()]


def tick(value):
    return None, {"key": TEN, "value": value}


def trade(*arguments, **terms):
    made = swap(*arguments, **terms)
    return made["id"], made


def at_par(subscriber, book="rates"):
    return abs(subscriber.books[book]["pv"]["EUR"]) < 1e-3


def test_it_is_ready_on_empty_topics_and_stops_cleanly(site):
    service = site.serve()
    assert get(f"{service.url}/healthz") == (200, "ok\n")
    admin, policies = site.admin(), {}
    for name in ("quotes", "trades", "events", "books", "hedges", "prices", "parameters", "rejects", "state"):
        (described,) = admin.describe_configs([ConfigResource("topic", site.prefix + name)]).values()
        policies[name] = described.result()["cleanup.policy"].value
    assert policies == dict.fromkeys(policies, "compact") | {"quotes": "delete", "rejects": "delete"}
    assert service.stop() == 0
    assert [each["message"] for each in service.logged()][-2:] == ["ready", "stopped"]
    assert service.output.read_text() == ""


def test_published_files_give_the_numbers_of_price(site):
    assert site.publish(*example_files(), "--set-date").returncode == 0
    site.serve()
    subscriber = site.subscribe()
    subscriber.until(lambda: len(subscriber.books) == len(subscriber.hedges) == len(subscriber.prices) == 2)
    cold = run("price", *example_files(), "--json")
    for book, hedge in zip(messages(cold, "book"), messages(cold, "hedge"), strict=True):
        assert subscriber.books[book["book"]]["pv"] == pytest.approx(book["pv"], abs=1e-4)
        assert subscriber.hedges[book["book"]]["ladder"]["EUR"] == pytest.approx(
            hedge["ladder"]["EUR"], abs=1e-6
        )
    assert {(each["date"], each["status"]) for each in subscriber.history} == {(str(TODAY), "ok")}


def test_ticks_trades_events_and_bad_input_take_effect_live(site):
    service, subscriber = site.serve(), site.subscribe()
    site.send("events", ("date", {"type": "date", "date": str(TODAY)}))
    site.send("quotes", (None, MOVE))
    site.send("trades", trade())
    subscriber.until(
        lambda: subscriber.books["rates"]["status"] == "ok" and subscriber.books["rates"]["pv"]["EUR"] > 1e5
    )

    site.send("quotes", tick(float("nan")), (None, b"\xff"), tick(3.2), tick(0.025))
    subscriber.until(lambda: at_par(subscriber) and len(subscriber.rejects) == 3)
    assert [(each["reason"], each["offset"]) for each in subscriber.rejects] == [
        ("not_finite", 1),
        ("malformed", 2),
        ("implausible_value", 3),
    ]
    assert subscriber.books["rates"]["inputs"][f"{site.prefix}quotes"] == {"0": 5}

    site.send("trades", trade(book="<b>moved"))
    subscriber.until(
        lambda: (
            set(subscriber.books) == set(subscriber.hedges) == {"<b>moved"}
            and set(subscriber.prices) == {"<b>moved/0"}
        )
    )
    assert "&lt;b&gt;moved" in get(f"{service.url}/")[1]

    eventually(lambda: service.metrics()["consumer_lag", "0", f"{site.prefix}quotes"] == 0)
    metrics = service.metrics()
    assert (metrics["ticks_total", "applied"], metrics["ticks_total", "rejected"]) == (len(MOVE) + 1, 3)
    assert metrics["book_dv01", "<b>moved", "EUR"] == subscriber.books["<b>moved"]["dv01"]["EUR"]
    assert metrics["tick_to_publish_seconds_count",] >= 2

    site.send("events", ("date", {"type": "date", "date": "2026-06-16"}))
    subscriber.until(lambda: subscriber.books["<b>moved"]["date"] == "2026-06-16")
    assert subscriber.books["<b>moved"]["status"] == "partial"
    site.send("trades", ("S1", None))
    subscriber.until(lambda: not (subscriber.books or subscriber.hedges or subscriber.prices))


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_compressed_input_is_read(site, codec):
    site.serve("--date", TODAY)
    subscriber = site.subscribe()
    site.send("quotes", (None, MOVE), **{"compression.type": codec})
    subscriber.until(lambda: SIX in subscriber.parameters)
    assert len(subscriber.parameters[SIX]["fit"]["keys"]) == len(quotes(SIX))


def test_after_a_kill_it_rebuilds_from_its_inputs(site):
    first, subscriber = site.serve("--date", TODAY), site.subscribe()
    site.send("quotes", (None, MOVE), tick(3.2))
    site.send("trades", trade("gone", book="gone"), *(trade(f"S{number}") for number in range(6000)))
    subscriber.until(
        lambda: (
            subscriber.books["rates"]["trades"] == 6000 and subscriber.rejects and len(subscriber.prices) == 7
        )
    )
    epoch = subscriber.books["rates"]["epoch"]
    subscriber.until(lambda: subscriber.books["gone"]["seq"] > subscriber.rejects[0]["seq"])
    first.stop(signal.SIGKILL)

    site.send("trades", ("gone", None))
    site.send("quotes", tick(0.025), tick(4.2))
    site.serve("--date", TODAY)
    subscriber.until(
        lambda: (
            subscriber.books["rates"]["epoch"] > epoch
            and len(subscriber.prices) == 6
            and subscriber.rejects[-1]["epoch"] > epoch
        )
    )
    subscriber.until(lambda: set(subscriber.books) == set(subscriber.hedges) == {"rates"})
    again = [each for each in subscriber.history if each["type"] == "book" and each["epoch"] > epoch]
    assert {each["trades"] for each in again} == {6000}
    assert again[0]["pv"]["EUR"] == pytest.approx(0, abs=6000 * 1e7 * 1e-11)
    assert [each["offset"] for each in subscriber.rejects] == [1, 3]


def test_it_warns_of_an_input_topic_with_several_partitions_and_reads_them_all(site):
    admin = site.admin()
    admin.create_topics([NewTopic(f"{site.prefix}quotes", 3, 1)])[f"{site.prefix}quotes"].result()
    service, subscriber = site.serve("--date", TODAY), site.subscribe()
    site.send("quotes", *((each["key"], each) for each in MOVE))
    subscriber.until(
        lambda: sum(len(each["fit"]["keys"]) for each in subscriber.parameters.values()) == len(MOVE)
    )
    assert [each["topic"] for each in service.logged() if each["level"] == "warning"] == [
        f"{site.prefix}quotes"
    ]


def test_it_warns_of_a_trades_topic_that_would_forget(site):
    admin, topic = site.admin(), f"{site.prefix}trades"
    admin.create_topics([NewTopic(topic, 1, 1, config={"cleanup.policy": "delete"})])[topic].result()
    assert [each["topic"] for each in site.serve().logged() if each["level"] == "warning"] == [topic]


def test_it_catches_up_on_a_topic_that_ends_in_a_transaction_marker(site):
    site.publish("--set-date", TODAY)
    site.send("quotes", (None, MOVE), **{"transactional.id": site.prefix})
    assert site.serve().metrics()["quotes",] == len(MOVE)


def test_it_leaves_the_state_of_a_later_release_alone(site):
    site.serve().stop()
    site.send("state", ("epoch", {"v": 2}))
    service = site.serve(wait=False)
    assert service.process.wait(60) == 2
    assert "has version 2, but this release reads version 1" in service.log.read_text()


def test_a_cap_tick_moves_an_option_book_and_then_the_models(apache, site):
    service, subscriber = site.serve("--date", TODAY), site.subscribe()
    site.send("quotes", (None, [*MOVE, *({"key": key, "value": vol} for key, vol in vols().items())]))
    site.send("trades", ("C1", cap()))
    subscriber.until(lambda: subscriber.books["vol"]["pv"] and subscriber.parameters["EUR-g2pp"]["current"])
    subscriber.until(lambda: subscriber.parameters["EUR-hull-white"]["current"])
    pv, fitted = subscriber.books["vol"]["pv"]["EUR"], subscriber.parameters["EUR-hull-white"]["values"]
    site.send("quotes", (None, [{"key": key, "value": 1.1 * vol} for key, vol in vols().items()]))
    subscriber.until(
        lambda: subscriber.parameters["EUR-hull-white"]["inputs"][f"{site.prefix}quotes"] == {"0": 2}
    )
    moved = subscriber.parameters["EUR-hull-white"]["values"]["volatility"]
    assert moved == pytest.approx(1.1 * fitted["volatility"], rel=0.01)
    assert subscriber.books["vol"]["pv"]["EUR"] > 1.1 * pv
    assert service.metrics()["model_parameter", "EUR-hull-white", "volatility"] == moved
    assert service.stop() == 0


def test_a_credit_event_settles_a_book_live_and_after_a_restart(apache, site):
    service, subscriber = site.serve("--date", TODAY), site.subscribe()
    site.send("quotes", (None, [*MOVE, *({"key": key, "value": each} for key, each in spreads().items())]))
    site.send("trades", ("D1", cds()))
    subscriber.until(lambda: 0 < subscriber.books["credit"]["pv"]["EUR"] < 1e5)
    site.send(
        "events",
        ("credit_event/ACME", {"type": "credit_event", "name": "ACME", "date": str(TODAY), "recovery": 0.12}),
    )
    subscriber.until(
        lambda: subscriber.books["credit"]["pv"]["EUR"] > 8.7e6 and ACME not in subscriber.parameters
    )
    settled = subscriber.books["credit"]
    service.stop(signal.SIGKILL)
    site.serve("--date", TODAY)
    subscriber.until(lambda: subscriber.books["credit"]["epoch"] > settled["epoch"])
    assert subscriber.books["credit"]["pv"] == pytest.approx(settled["pv"])


def test_each_public_tranche_set_calibrates_over_kafka(apache, site):
    (site.folder / "config.toml").write_text(PUBLIC_CONFIG)
    site.serve("--config", site.folder / "config.toml")
    subscriber, before = site.subscribe(), {}
    for (_, day, name), market in public_sets().items():
        site.send("events", ("date", {"type": "date", "date": day}))
        site.send(
            "quotes",
            (None, [{"key": key, "value": value} for key, value in (dict.fromkeys(before) | market).items()]),
        )

        def fitted(day=day, name=name, before=market):
            surface = subscriber.parameters[f"{name}-losses"]
            quotes = dict(zip(surface["fit"]["keys"], surface["fit"]["quotes"], strict=True))
            current = surface["date"] == day and quotes and quotes.items() <= before.items()
            errors = zip(surface["fit"]["keys"], surface["fit"]["errors"], strict=True)
            return current and max(abs(error) for key, error in errors if "TRANCHE" in key) < 1e-8

        subscriber.until(fitted)
        before = market


def test_a_swap_book_goes_out_before_a_credit_book_of_the_same_cycle(site):
    service, subscriber = site.serve("--date", TODAY), site.subscribe(topics=["books"])
    site.send("quotes", (None, MOVE + [{"key": key, "value": value} for key, value in spreads().items()]))
    site.send("trades", trade(), ("D1", cds() | {"id": "D1", "book": "credit"}))
    subscriber.until(
        lambda: subscriber.books["rates"]["status"] == subscriber.books["credit"]["status"] == "ok"
    )
    site.send("quotes", (None, {"key": "IR_SWAP/RATE/EUR/ESTER/2D/1D/3Y", "value": 0.021}))

    def moved():
        return [each for each in subscriber.history if each["inputs"].get(site.prefix + "quotes") == {"0": 2}]

    subscriber.until(lambda: len(moved()) >= 2)
    first, second, *_ = moved()
    assert (first["book"], second["book"], first["seq"]) == ("rates", "credit", second["seq"])
    eventually(lambda: service.metrics()["published_total", "books"] >= len(subscriber.history))
