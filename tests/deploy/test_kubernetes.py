from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from streamer.cli.serve import serve
from streamer.config import parse_config
from tests.deploy.files import DEPLOY, check, instructions

FILES = sorted(DEPLOY.glob("kubernetes/*.yaml"))
OBJECTS = {
    (each["kind"], each["metadata"]["name"]): each
    for path in FILES
    for each in yaml.safe_load_all(path.read_text())
}
SET = OBJECTS["StatefulSet", "tickcurve"]["spec"]
POD = SET["template"]["spec"]
(CONTAINER,) = POD["containers"]
ENVIRONMENT = OBJECTS["ConfigMap", CONTAINER["envFrom"][0]["configMapRef"]["name"]]["data"]


def volume_at(folder):
    (name,) = (each["name"] for each in CONTAINER["volumeMounts"] if Path(each["mountPath"]) == folder)
    return next(each for each in POD["volumes"] if each["name"] == name)


@pytest.mark.parametrize("release", ["1.31", "1.37"])
def test_the_manifests_fit_the_schemas(release):
    said = check("kubernetes-validate", "--strict", "--kubernetes-version", release, *FILES)
    assert said.count(" passed ") == len(OBJECTS)  # a kind that it does not know only gets a warning


def test_every_selector_finds_the_pods():
    service = OBJECTS["Service", SET["serviceName"]]["spec"]
    for selector in (
        SET["selector"]["matchLabels"],
        service["selector"],
        OBJECTS["PodDisruptionBudget", "tickcurve"]["spec"]["selector"]["matchLabels"],
        OBJECTS["NetworkPolicy", "tickcurve"]["spec"]["podSelector"]["matchLabels"],
    ):
        assert selector == SET["template"]["metadata"]["labels"]


def test_the_pod_fits_the_image():
    assert CONTAINER["image"] == f"tickcurve:{version('tickcurve')}"
    assert POD["securityContext"]["runAsUser"] == int(instructions("USER")[0][1])
    (port,) = CONTAINER["ports"]
    assert f"TICKCURVE_HTTP=0.0.0.0:{port['containerPort']}" in instructions("ENV")[0][1]
    assert CONTAINER["securityContext"]["readOnlyRootFilesystem"] and "emptyDir" in volume_at(Path("/tmp"))


def test_an_absent_broker_restarts_no_pod():
    paths = [CONTAINER[f"{each}Probe"]["httpGet"]["path"] for each in ("startup", "liveness", "readiness")]
    assert paths == ["/healthz", "/healthz", "/readyz"]


def test_every_variable_is_an_option_of_serve():
    options = {each.envvar: each for each in serve.params}
    assert [name for name in ENVIRONMENT if name not in options] == []
    for name, value in ENVIRONMENT.items():
        assert value in getattr(options[name].type, "choices", [value])


def test_the_config_opens_and_the_other_files_come_from_the_secret():
    files = {name: Path(value) for name, value in ENVIRONMENT.items() if value.startswith("/")}
    config = files.pop("TICKCURVE_CONFIG")
    text = OBJECTS["ConfigMap", volume_at(config.parent)["configMap"]["name"]]["data"][config.name]
    assert parse_config(text).kafka.prefix == "tickcurve."
    assert {volume_at(each.parent)["secret"]["secretName"] for each in files.values()} == {"tickcurve-kafka"}
