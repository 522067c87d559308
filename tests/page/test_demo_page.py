"""The page on the demo's simulated market."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.live import Site, eventually


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Site("", tmp_path_factory.mktemp("demo")) as site:
        demo = site.start("demo", "--port", 0, "--http", "127.0.0.1:0", "--rate", 2)
        site.callback(demo.stop)
        yield eventually(lambda: re.search(r"Page +(\S+)", demo.output.read_text()))[1]


def test_every_panel_fills_and_moves(visit, url):
    page = visit(url)
    expect(page.locator("header").first).to_contain_text("Simulated market")
    expect(page.locator("#books tbody tr")).to_have_count(8)
    expect(page.locator("#state")).to_have_text("Live")
    for panel, content in {
        "#explain": "Total EUR",
        "#ladder": "EUR-EURIBOR-6M",
        "#hedges": "swap v 6M",
        "#trades": "eur-swaps-swap-",
        "#curve": re.compile(r"Zero \d\.\d{3}%"),
        "#vols": re.compile(r"10Y\d+\.\d"),
        "#hazard": re.compile(r"Par spread \d+\.\d bp"),
        "#correlation": re.compile(r"5Y \d\d\.\d\d%"),
        "#losses": "that the loss exceeds",
        "#model": re.compile(r"rms error\d.*Worst"),
        "#latency": re.compile(r"Median \d"),
    }.items():
        expect(page.locator(f"{panel} > .body")).to_contain_text(content)
    for moving in ("#books tbody", "#ladder svg", "#curve .legend"):
        expect(page.locator(moving)).not_to_have_text(page.locator(moving).text_content())
    expect(page.locator("#model .spark path").first).to_have_attribute("d", re.compile("M.*L"))
    assert not re.search("NaN|undefined|null", page.locator("body").text_content())


def test_the_keyboard_reaches_every_book_and_a_reload_keeps_the_choice(visit, url):
    page = visit(url)
    names = page.locator("#books tbody th")
    expect(names).to_have_count(8)
    page.get_by_label("Find a book").focus()
    page.keyboard.press("Tab")
    for step, name in enumerate(names.all_text_contents()):
        page.keyboard.press("ArrowDown" if step else "Home")
        expect(page.locator("#ladder .subject")).to_have_text(name)
        expect(page.locator("#ladder rect").first).to_be_attached()
        expect(page.locator("#books tr[aria-selected=true]")).to_be_focused()
    page.reload()
    expect(page.locator("#hedges .subject")).to_have_text("usd-sofr")
    expect(page.get_by_label("Curve", exact=True)).to_have_value("USD-SOFR")


def test_menus_and_buttons_change_what_is_drawn(visit, url):
    page = visit(f"{url}#book=credit")
    page.get_by_role("button", name="Jump to default").click()
    expect(page.locator("#ladder .note")).to_contain_text("if a name defaults")
    page.get_by_label("Vols", exact=True).select_option("EUR-EURIBOR-swaptions")
    expect(page.locator("#vols thead")).to_contain_text("Expiry")
    for name, parameter in (("SIMULATED-125-affine", "kappa y"), ("SIM001/SNRFOR/EUR-cirpp", "objective")):
        page.get_by_label("Model", exact=True).select_option(name)
        expect(page.locator("#model tbody")).to_contain_text(parameter)
    page.get_by_label("Find a book").fill("EUR-O")
    expect(page.locator("#books tbody th")).to_have_text(["eur-ois", "eur-options"])


def test_it_fits_a_small_laptop_in_light_and_dark(visit, url):
    page, backgrounds = visit(url, viewport={"width": 1024, "height": 700}), set()
    expect(page.locator("#losses rect").first).to_be_attached()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert (len(backgrounds), page.evaluate("document.documentElement.scrollWidth") <= 1024) == (2, True)
    cut = "cells => cells.filter(each => each.scrollWidth > each.clientWidth).map(each => each.textContent)"
    assert page.locator("#books td").evaluate_all(cut) == []


def test_without_javascript_it_lists_the_books(visit, url):
    expect(visit(url, java_script_enabled=False).locator("table")).to_contain_text("eur-swaps")
