"""The files of deploy/, and the tools that `make test-deploy` installs to check them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.reference import ROOT

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
RULE_FILES = sorted(DEPLOY.glob("prometheus/rules/*.yml"))
RULES = [
    rule
    for path in RULE_FILES
    for group in yaml.safe_load(path.read_text())["groups"]
    for rule in group["rules"]
]
DASHBOARDS = {
    path.stem: json.loads(path.read_text()) for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))
}


def check(tool, *arguments, **settings):
    done = subprocess.run([TOOLS / tool, *arguments], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def instructions(*names):
    """Those of the Dockerfile with one of these names, each as its name and the rest."""
    lines = (DEPLOY / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    return [found.groups() for line in lines if (found := re.fullmatch(rf"({'|'.join(names)}) (.*)", line))]


def mounted(service, path):
    """The file of the checkout that a container of the Compose file sees at this path."""
    for source, target, *_ in (volume.split(":") for volume in COMPOSE[service]["volumes"]):
        if Path(path).is_relative_to(target):
            return DEPLOY / source / Path(path).relative_to(target)
    raise AssertionError(f"{service} mounts nothing at {path}")
