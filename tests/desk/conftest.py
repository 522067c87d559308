import pytest

from tests.desk.bench import Bench
from tests.desk.markets import MARKETS


@pytest.fixture(scope="session", params=MARKETS)
def bench(request):
    return Bench(request.param, request.config.getoption("--desk-seed"))
