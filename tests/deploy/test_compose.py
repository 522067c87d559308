"""There is no container here: the image's steps and the Compose file's commands run on the machine itself."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from streamer.cli.options import load_config
from streamer.demo.apache import KAFKA_VERSION
from streamer.demo.credit import SETTINGS
from streamer.demo.process import free_port
from tests.deploy.files import COMPOSE, DEPLOY, ROOT, check, instructions, mounted
from tests.support import live
from tests.support.live import Site, eventually, get, samples

BROKER = "kafka:19092"
IMAGE_VENV = "/opt/tickcurve"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder of commands that the Dockerfile's first stage makes, from only the files that it copies."""
    source, venv = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("venv")
    sent = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    steps = instructions("FROM", "COPY", "RUN")[1:]
    for name, rest in steps[: [name for name, _ in steps].index("FROM")]:
        if name == "RUN":
            command = re.sub(r"^python\b", sys.executable, rest.replace(IMAGE_VENV, str(venv)))
            subprocess.run(command, shell=True, cwd=source, check=True)
            continue
        *names, target = rest.split()
        for each in names:
            assert each in sent, f".dockerignore leaves out {each}"
            (shutil.copytree if (ROOT / each).is_dir() else shutil.copy)(ROOT / each, source / target)
    shutil.rmtree(source)
    return venv / "bin"


def test_the_dockerfile_passes_hadolint_and_ends_as_a_plain_user():
    check("hadolint", "--failure-threshold", "style", DEPLOY / "Dockerfile")
    name, user = instructions("FROM", "USER")[-1]
    assert name == "USER" and int(user) > 0


def test_the_compose_file_fits_its_schema():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


@pytest.mark.parametrize("name", COMPOSE)
def test_a_container_is_closed_to_other_machines_and_mounts_what_exists(name):
    service = COMPOSE[name]
    assert [each for each in service.get("ports", ()) if not each.startswith("127.0.0.1:")] == []
    assert [each for each in service.get("environment", ()) if "PASSWORD" in each] == []
    sources = [each.split(":")[0] for each in service["volumes"] if each.startswith(".")]
    assert [each for each in sources if not (DEPLOY / each).exists()] == []


def test_the_containers_name_each_other_rightly():
    kafka, grafana = COMPOSE["kafka"], COMPOSE["grafana"]
    assert kafka["image"] == f"apache/kafka:{KAFKA_VERSION}"
    assert f"//{BROKER}," in kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"]

    def read(service, path):
        return yaml.safe_load(mounted(service, path).read_text())

    (job,) = read("prometheus", "/etc/prometheus/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"tickcurve:{instructions('EXPOSE')[0][1]}"]}]
    (source,) = read("grafana", "/etc/grafana/provisioning/datasources/prometheus.yaml")["datasources"]
    assert source["url"] == f"http://prometheus:{COMPOSE['prometheus']['ports'][0].split(':')[-1]}"
    (provider,) = read("grafana", "/etc/grafana/provisioning/dashboards/tickcurve.yaml")["providers"]
    home = Path(grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert home.parent == Path(provider["options"]["path"]) and mounted("grafana", home).is_file()


def test_the_config_holds_the_credit_settings_of_the_demo():
    assert load_config(str(DEPLOY / "demo.toml")).credit == SETTINGS


def test_the_compose_commands_price_every_book(installed, bootstrap, tmp_path, monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    health = json.loads(instructions("HEALTHCHECK")[0][1].partition(" CMD ")[2])

    def is_healthy():
        arguments = [each.replace("127.0.0.1:9464", address) for each in health[1:]]
        return subprocess.run([installed / health[0], *arguments], capture_output=True).returncode == 0

    def start(name):
        words = [bootstrap if each == BROKER else each for each in COMPOSE[name]["command"]]
        return site.start(*(mounted(name, each) if each.startswith("/") else each for each in words))

    def metrics():
        return samples(get(f"http://{address}/metrics")[1])

    (entrypoint,) = json.loads(instructions("ENTRYPOINT")[0][1])
    monkeypatch.setattr(live, "COMMAND", [installed / entrypoint])
    monkeypatch.chdir(tmp_path)
    assert not is_healthy()
    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        monkeypatch.setenv("TICKCURVE_HTTP", address)
        monkeypatch.setenv("TICKCURVE_PREFIX", site.prefix)
        processes = [start("feed"), start("tickcurve")]
        eventually(lambda: metrics().get(("books", "ok")) == 8)
        eventually(lambda: ("model_parameter", "EUR-hull-white", "volatility") in metrics())  # a worker ran
        assert (metrics()["unpriced_trades",], metrics()["published_total", "rejects"]) == (0, 0)
        assert is_healthy()
        assert [each.stop() for each in processes] == [0, 0]
