import pytest

from tests.support.live import Site


@pytest.fixture
def site(bootstrap, tmp_path):
    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        yield site
