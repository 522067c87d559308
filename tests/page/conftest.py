from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.page.browser import chromium
from tests.support.live import PATIENCE, Site

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def site(bootstrap, tmp_path):
    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        yield site


@pytest.fixture
def visit(browser):
    """Opens a page. At the end, none may have had an error or a dialog, or asked another origin."""
    pages, faults = [], []

    def visit(url, **options):
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 800}} | options)
        pages.append(page)

        def check_request(request):
            if (request.method, urlsplit(request.url)[:2]) != ("GET", urlsplit(url)[:2]):
                faults.append(request.url)

        # What the content security policy blocks shows here too. A stopped service is no fault of the page.
        page.on("console", lambda entry: "net::ERR_" in entry.text or faults.append(entry.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", check_request)
        page.goto(url)
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []
