import re

import pytest
import yaml

from tests.deploy.files import DEPLOY, ROOT, RULES, check

ALERTS = {rule["alert"]: rule for rule in RULES if "alert" in rule}
RULE_TESTS = sorted(DEPLOY.glob("prometheus/tests/*.yml"))


def test_the_configs_and_their_rules_pass_promtool():
    check("promtool", "check", "config", "--lint-fatal", *DEPLOY.glob("prometheus/*.yml"))


@pytest.mark.parametrize("path", RULE_TESTS, ids=lambda path: path.stem)
def test_the_rules_pass_their_tests(path):
    check("promtool", "test", "rules", path)


def test_every_alert_is_tested_both_firing_and_silent():
    tested = {
        (case["alertname"], bool(case["exp_alerts"]))
        for path in RULE_TESTS
        for test in yaml.safe_load(path.read_text())["tests"]
        for case in test["alert_rule_test"]
    }
    assert tested == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_the_docs_give_every_alert_with_its_severity_its_wait_and_a_cure():
    page = (ROOT / "docs" / "alerts.md").read_text()
    rows = re.findall(r"^\| `(Tickcurve\w+)` \| (\w+) \| [^|]+ \| (\w*) ?\| [^|]+ \|$", page, re.MULTILINE)
    assert sorted(rows) == sorted(
        (name, rule["labels"]["severity"], rule.get("for", "")) for name, rule in ALERTS.items()
    )
    assert set(re.findall(r"`(Tickcurve\w+)`", page)) == set(ALERTS)
