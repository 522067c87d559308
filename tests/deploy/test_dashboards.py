"""Every query of the dashboards and the rules, against a Prometheus that scrapes the demo."""

import json
import math
import re
from itertools import combinations
from string import Template

import pytest

from tests.deploy.files import DASHBOARDS, RULES, check
from tests.support.commands import json_lines, run
from tests.support.live import eventually, get

TARGETS = {
    f"{name}: {panel['title']} {target['refId']} ({panel['id']})": target
    for name, dashboard in DASHBOARDS.items()
    for panel in dashboard["panels"]
    for target in panel.get("targets", ())
}
# What Grafana works out from the time range.
INTERVALS = {"__rate_interval": "20s", "__interval": "1s", "__range": "1m"}
SELECTOR = re.compile(r"\b(?:tickcurve_\w+|process_\w+|up\b)(?:\{[^}]*\})?")


@pytest.fixture(scope="module")
def variables(prometheus):
    """Each dashboard's, as they are when it opens. Each must offer a choice."""
    chosen = {}
    for name, dashboard in DASHBOARDS.items():
        values = chosen[name] = dict(INTERVALS)
        for each in dashboard["templating"]["list"]:
            if each["type"] == "query":
                query = Template(each["query"]).substitute(values)
                series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
                first, *_ = prometheus.ask(f"label/{label}/values", **{"match[]": series})
                values[each["name"]] = each.get("allValue", first)
    return chosen


def absent(prometheus, query):
    """Its selectors that match nothing. An `or` or an `unless` would hide them."""
    return [each for each in SELECTOR.findall(query) if not prometheus.lately(each)]


@pytest.mark.parametrize("name", TARGETS)
def test_a_dashboard_query_gives_numbers(prometheus, variables, name):
    target = TARGETS[name]
    query = Template(target["expr"]).substitute(variables[name.partition(":")[0]])
    assert absent(prometheus, query) == []
    found = prometheus.lately(query)
    assert found
    for series in found:
        assert any(math.isfinite(float(value)) for _, value in series["values"]), series["metric"]
    if target.get("format") != "table":
        labels = re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))
        legends = {tuple(series["metric"][each] for each in labels) for series in found}
        assert len(legends) == len(found), "the legend does not tell the series apart"


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.get("alert") or rule["record"])
def test_a_rule_reads_series_that_exist(prometheus, rule):
    assert absent(prometheus, rule["expr"]) == []


def test_the_rules_run_and_none_fires_on_the_demo(prometheus):
    rules = [rule for group in prometheus.ask("rules")["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in rules] == ["ok"] * len(RULES)
    assert [rule["name"] for rule in rules if rule.get("state") == "firing"] == []


def test_the_metrics_follow_the_conventions_of_prometheus(prometheus):
    status, text = get(f"{prometheus.demo}/metrics")
    assert status == 200
    check("promtool", "check", "metrics", input=text)


def test_any_name_of_a_book_reaches_prometheus_as_it_is(prometheus, tmp_path):
    book = 'Zürich "A\\n", {b="€"} \\'
    swap = {"type": "swap", "index": "EUR-ESTER", "side": "pay", "notional": 1e6, "rate": 0.02}
    trades = json_lines(
        tmp_path / "t.jsonl", [swap | {"id": "odd", "book": book, "start": "1M", "end": "5Y"}]
    )
    assert run("publish", "--bootstrap", prometheus.bootstrap, "--trades", trades).exit_code == 0
    (series,) = eventually(lambda: prometheus.now(f"tickcurve_book_pv{{book={json.dumps(book)}}}"))
    assert series["metric"]["book"] == book


@pytest.mark.parametrize("name", DASHBOARDS)
def test_panels_have_their_own_ids_and_places(name):
    def cells(x, y, w, h):
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    for one, other in combinations(DASHBOARDS[name]["panels"], 2):
        assert one["id"] != other["id"]
        assert cells(**one["gridPos"]).isdisjoint(cells(**other["gridPos"])), (one["title"], other["title"])
