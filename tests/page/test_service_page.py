"""The page on a service whose inputs, and some of whose outputs, the tests send."""

import re

from confluent_kafka.admin import NewTopic
from playwright.sync_api import expect

from streamer.demo.embedded import embedded_command
from streamer.demo.process import free_port, running
from tests.streamer.web.outputs import TEN, book, message, parameters
from tests.support.live import Site, eventually
from tests.support.markets import ESTER, SIX, TODAY, quotes, swap

MARKET = quotes(ESTER, SIX)
ODD_NAMES = ["<img src=x onerror=alert(1)>", "<script>", "=1+1", "a&b=c#d/0", 'Zürich "A"']
QUICK = "[output]\nheartbeat_seconds = 0.5\n"


def booked(site, *names, **terms):
    site.send("quotes", (None, [{"key": key, "value": value} for key, value in MARKET.items()]))
    site.send("trades", *((name, swap(name, book=name, **terms)) for name in names))


def row(page, name):
    return page.locator("#books tbody tr", has=page.get_by_text(name, exact=True))


def test_ticks_rejects_and_cancellations_show_and_odd_names_stay_text(site, visit):
    page = visit(site.serve("--date", TODAY).url)
    expect(page.locator("#books")).to_contain_text("No books yet")
    booked(site, *ODD_NAMES, rate=MARKET[TEN] + 0.001)
    expect(page.locator("#books tbody th")).to_have_text(ODD_NAMES)
    for name in ODD_NAMES:
        row(page, name).click()
        expect(page.locator("#ladder .subject")).to_have_text(name)
        expect(page.locator("#trades tbody td").first).to_have_text(name)
    pv = row(page, "=1+1").locator("td").nth(1)
    expect(pv).to_have_text(re.compile(r"^\u22128\d,\d{3}$"))  # 10 bp on 10m for ten years
    site.send("quotes", (None, {"key": TEN, "value": MARKET[TEN] + 0.001}))
    expect(pv).to_have_text("0")
    expect(page.locator("#hedges tbody tr").first).to_contain_text("10Y swap v 6Mreceive10m")

    site.send("trades", ("<b>", swap("<b>", book="=1+1", index="USD-SOFR")), ("<script>", None))
    site.send("trades", ("bad", swap("<i>bad</i>")))
    expect(row(page, "=1+1")).to_contain_text("partial")
    expect(row(page, "<script>")).to_have_count(0)
    row(page, "=1+1").click()
    expect(page.locator("#books .reasons")).to_contain_text("unpriced trades")
    expect(page.locator("#trades tbody tr").first).to_contain_text(re.compile("<b>.*unpriced"))
    expect(page.locator("#rejects tbody")).to_contain_text(re.compile("key_mismatch.*<i>bad</i>"))
    assert page.locator("main :is(script, img, i)").count() == 0


def test_pnl_scenarios_and_the_open_show_where_they_are_published(site, visit):
    page = visit(site.serve("--date", TODAY, *site.config("[output]\nheartbeat_seconds = 60")).url)
    site.send("books", ("desk", book("desk", 1234567.8)))
    expect(row(page, "desk").locator("td")).to_contain_text(["EUR", "1,234,568", "\u2013"])
    expect(page.locator("section:is(#explain, #scenarios, #curve):visible")).to_have_count(0)

    pnl = {"EUR": {"total": -1500, "rates": -2000, "carry": 500}}
    site.send("books", ("desk", book("desk", seq=2, pnl=pnl)))
    expect(row(page, "desk").locator(".pnl")).to_have_text("\u22121,500")
    expect(page.locator("#explain tr")).to_contain_text(["EUR\u22121,500", "Rates\u22122,000", "Carry+500"])

    dates = ["2026-06-15", "2046-06-15"]
    now, opening = ({"dates": dates, "zero": [rate] * 2, "forward": [rate] * 2} for rate in (0.0203, 0.02))
    site.send("parameters", ("FLAT", parameters("FLAT", "curve", now, open_values=opening)))
    expect(page.locator("#curve .moves td")).to_have_text(["+3.0"] * 10)
    expect(page.locator("#curve path.open")).to_have_count(2)

    admin, topic = site.admin(), site.prefix + "scenarios"
    admin.create_topics([NewTopic(topic, 1)])[topic].result()
    changes = {"<up>": {"EUR": 4200.0}, "lost": {"EUR": None}}
    shocked = message("scenario", book="desk", pv={"EUR": 1.0}, changes=changes, current=True)
    site.send("scenarios", ("desk", shocked))
    expect(page.locator("#scenarios tr")).to_have_text(["<up>+4,200", "lost\u2013"])

    site.send("books", ("dead", book("dead", age=600)))
    expect(row(page, "dead")).to_contain_text("stale 10 min")
    expect(row(page, "desk").locator(".status")).to_have_text("ok")
    expect(page.locator("#state")).to_have_text("Stale books")


def test_an_instance_shows_the_books_and_curves_of_all(site, visit):
    names = [f"book-{number:02}" for number in range(12)]
    services = [site.serve("--date", TODAY, wait=False) for _ in range(2)]
    eventually(lambda: all(each.ready() and len(each.shards()) == 3 for each in services))
    booked(site, *names)
    follower = next(each for each in services if 0 not in each.shards())
    page = visit(follower.url)
    expect(page.locator("#books tbody th")).to_have_text(names)
    expect(page.locator("#curve .legend")).to_contain_text("Zero")
    own = {key[1] for key in follower.metrics() if key[0] == "book_pv"}
    other = min(set(names) - own)
    row(page, other).click()
    expect(page.locator("#trades tbody td").first).to_have_text(other)


def test_it_marks_its_figures_stale_and_recovers_when_the_service_or_the_broker_goes(tmp_path, visit):
    port = free_port()
    with Site(f"127.0.0.1:{port}", tmp_path) as site:
        options = ("--date", TODAY, *site.config(QUICK))
        service = site.serve(*options, wait=False)
        page = visit(eventually(lambda: service.log.read_text() and service.url))
        expect(page.locator("#banner")).to_contain_text("The output topics cannot be read")
        with running(embedded_command, port):
            eventually(service.ready)
            booked(site, "rates")
            status = row(page, "rates").locator(".status")
            expect(status).to_have_text("ok")
            assert service.stop() == 0
            expect(page.locator("#state")).to_have_text("Reconnecting")
            expect(status).to_contain_text("stale")
            expect(page.locator("#ladder.stale, #trades.stale, #curve.stale")).to_have_count(3)
            again = site.start(
                "serve", *site.options, *options, "--http", service.url.removeprefix("http://")
            )
            expect(status).to_have_text("ok")
            expect(page.locator("#state")).to_have_text("Live")
            expect(page.locator("#banner")).to_be_hidden()
        expect(page.locator("#state")).to_have_text("No data")
        expect(status).to_contain_text("stale")
        assert again.process.poll() is None
