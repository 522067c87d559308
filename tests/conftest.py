import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the tickcurve command does

from contextlib import ExitStack

import pytest

from streamer.demo.apache import apache_command
from streamer.demo.embedded import embedded_command
from streamer.demo.process import running

pytest.register_assert_rewrite("tests.support")

_LOCAL_BROKERS = {"embedded": embedded_command, "apache": apache_command}


def pytest_addoption(parser):
    parser.addoption(
        "--bootstrap",
        default=os.environ.get("TICKCURVE_TEST_BOOTSTRAP", "embedded"),
        help="The broker tests' broker: embedded, apache, or the HOST:PORT of one that is running.",
    )
    parser.addoption("--faults", type=int, default=5, help="How many each fault test causes.")
    parser.addoption("--fault-seed", type=int, default=1)
    parser.addoption("--desk-seed", type=int, default=1, help="Of the desk checks' random books and moves.")


def pytest_configure():
    for name in [each for each in os.environ if each.startswith("TICKCURVE_")]:
        if not name.startswith("TICKCURVE_TEST_"):
            del os.environ[name]


@pytest.fixture(scope="session")
def apache(request):
    """For what the embedded broker cannot do, and for long tests that need not run on both."""
    if request.config.getoption("--bootstrap") == "embedded":
        pytest.skip("it needs Apache Kafka: make test-kafka")


@pytest.fixture(scope="session")
def bootstrap(request):
    chosen = request.config.getoption("--bootstrap")
    with ExitStack() as stack:
        yield (
            stack.enter_context(running(_LOCAL_BROKERS[chosen])).address
            if chosen in _LOCAL_BROKERS
            else chosen
        )
