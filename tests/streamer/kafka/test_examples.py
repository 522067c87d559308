"""The examples of the optional models give over Kafka what `price` gives."""

import pytest

from tests.support.commands import example_files, messages, run
from tests.support.reference import ROOT

pytestmark = pytest.mark.broker

RATES = ("bermudan", "quadratic-gaussian", "levy", "market-model", "fitted-curves", "pca")
OTHERS = ("cross-currency", "inflation", "real-exchange", "cva", "risky-dates", "sovereign-basis")


def numbers(value, path=""):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(each, f"{path}/{key}")
    elif isinstance(value, float):
        yield path, value


@pytest.mark.parametrize("name", [*RATES, *OTHERS])
def test_an_example_gives_over_kafka_what_price_gives(apache, site, name):
    folder = ROOT / "examples" / name
    files = example_files(folder)
    config = files[files.index("--config") :] if "--config" in files else []
    # All is there before the start, so that the first fits are cold ones of the whole market, as in `price`.
    assert run("publish", *site.options, *files, "--set-date").exit_code == 0
    site.serve(*config, wait=False)
    subscriber, expected = site.subscribe(), messages(run("price", *files, "--json"))
    assert {each["status"] for each in expected} == {"ok"}
    wanted = [
        (getattr(subscriber, topic), each.get("book") or each["name"], field, each[field])
        for kind, topic, field in (
            ("book", "books", "pv"),
            ("hedge", "hedges", "ladder"),
            ("parameters", "parameters", "values"),
        )
        for each in expected
        if each["type"] == kind
    ]
    subscriber.until(
        lambda: all(own[key]["status"] == "ok" and own[key].get("current", True) for own, key, *_ in wanted)
    )
    for own, key, field, value in wanted:
        assert dict(numbers(own[key][field])) == pytest.approx(dict(numbers(value)), rel=1e-6, abs=1e-6), key
    assert subscriber.rejects == []
