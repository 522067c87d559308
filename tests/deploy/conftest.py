"""A real Prometheus on loopback, which scrapes one demo and nothing else."""

import json
import re
import subprocess
import time
from urllib.parse import urlencode

import pytest
import yaml

from streamer.demo.process import free_port

pytest.register_assert_rewrite("tests.deploy.files")

from tests.deploy.files import DEPLOY, RULE_FILES, TOOLS  # noqa: E402
from tests.support.live import PATIENCE, Site, eventually, get  # noqa: E402

_SCRAPES = 8  # of a second each: enough for a rate, and for a checkpoint to be written


class Prometheus:
    """``demo`` is the URL of the service that it scrapes, and ``bootstrap`` is that service's broker."""

    def __init__(self, url, demo, bootstrap):
        self.url, self.demo, self.bootstrap = url, demo, bootstrap

    def ask(self, route, **parameters):
        status, text = get(f"{self.url}/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, (parameters, text)
        return json.loads(text)["data"]

    def now(self, query):
        return self.ask("query", query=query)["result"]

    def lately(self, query):
        end = time.time()
        return self.ask("query_range", query=query, start=end - _SCRAPES, end=end, step=1)["result"]


def _config(target):
    """That of the Compose file, but for its target and its pace."""
    config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    (job,) = config["scrape_configs"]
    return {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": list(map(str, RULE_FILES)),
        "scrape_configs": [{"job_name": job["job_name"], "static_configs": [{"targets": [target]}]}],
    }


@pytest.fixture(scope="session")
def prometheus(tmp_path_factory):
    folder, demo = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    with Site("", folder) as site:
        running = site.start("demo", "--port", 0, "--http", demo)
        site.callback(running.stop)  # so that it clears up after its broker
        bootstrap = eventually(lambda: re.search(r"Kafka bootstrap +(\S+)", running.output.read_text()))[1]
        eventually(lambda: 'parameter="reversion"' in get(f"http://{demo}/metrics")[1])
        (folder / "config.yml").write_text(yaml.safe_dump(_config(demo)))
        address = f"127.0.0.1:{free_port()}"
        # Debian's build would keep its data in a folder of the system, where the next run would find it.
        options = ["--config.file=config.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
        process = subprocess.Popen([TOOLS / "prometheus", *options], cwd=folder)
        site.callback(process.wait, PATIENCE)
        site.callback(process.terminate)
        started = Prometheus(f"http://{address}", f"http://{demo}", bootstrap)
        eventually(lambda: get(f"{started.url}/-/ready")[0] == 200)
        eventually(lambda: started.now(f"sum_over_time(up[1m]) >= {_SCRAPES} and up == 1"))
        yield started
