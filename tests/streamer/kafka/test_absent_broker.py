"""These start and stop an embedded broker of their own."""

import signal

import pytest

from streamer.demo.embedded import embedded_command
from streamer.demo.process import free_port, running
from tests.support.commands import example_files
from tests.support.live import Site, eventually, get


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def site(port, tmp_path):
    with Site(f"127.0.0.1:{port}", tmp_path) as site:
        yield site


def test_the_service_waits_for_its_broker_and_outlives_it(site, port):
    service = site.serve(wait=False)
    for _ in range(2):
        eventually(lambda: "waiting for the broker" in get(f"{service.url}/readyz")[1])
        assert (get(f"{service.url}/readyz")[0], get(f"{service.url}/healthz")[0]) == (503, 200)
        assert not any(name == "book_pv" for name, *_ in service.metrics())
        with running(embedded_command, port):
            site.publish(*example_files(), "--set-date")
            eventually(lambda: service.metrics().get(("books", "ok")) == 2)
    assert service.stop() == 0
    epochs = [each["epoch"] for each in service.logged() if each["message"] == "ready"]
    assert epochs == sorted(set(epochs))
    assert {each["message"] for each in service.logged() if each["level"] != "info"} == {
        "waiting for the broker"
    }


def test_the_service_stops_although_its_broker_hangs(site, port):
    with running(embedded_command, port) as broker:
        site.publish(*example_files(), "--set-date")
        service = site.serve()
        broker.process.send_signal(signal.SIGSTOP)
        eventually(lambda: not service.ready())
        assert service.stop() == 0
        broker.process.send_signal(signal.SIGCONT)
    assert [each for each in service.logged() if each["level"] == "error"] == []


def test_publish_gives_up_on_an_absent_broker(site):
    published = site.publish(*example_files(), "--timeout", 0.3)
    assert published.returncode == 3
    assert published.stderr.startswith(f"error: the broker at {site.bootstrap}")
