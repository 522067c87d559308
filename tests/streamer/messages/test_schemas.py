import json

import pytest

from streamer.messages.schemas import schemas
from tests.support.commands import EXAMPLE, example_files, messages, run
from tests.support.markets import swap
from tests.support.reference import ROOT
from tests.support.schemas import validator


def test_the_files_equal_the_code():
    files = {path.name: json.loads(path.read_text()) for path in (ROOT / "schemas").glob("*.json")}
    assert files == json.loads(json.dumps(schemas())), "run: make schemas"


def test_real_outputs_of_every_type_and_status_are_valid():
    priced = run("replay", *example_files(), "--ticks", EXAMPLE / "ticks.jsonl", "--json")
    unpriced = run("price", *example_files()[:4], "--json")
    outputs = messages(priced) + messages(unpriced)
    assert {each["type"] for each in outputs} == {"book", "hedge", "prices", "parameters", "reject"}
    assert {each["status"] for each in outputs} == {"ok", "partial"}
    for each in outputs:
        validator(each["type"]).validate(each)
    assert not validator("book").is_valid(messages(priced, "book")[0] | {"pv": {"EUR": None}})


@pytest.mark.parametrize(
    ("name", "message", "valid"),
    [
        ("quote", {"key": "MM/RATE/EUR/2D/6M", "value": 0.02, "time": "2026-06-15T09:30:00.120Z"}, True),
        ("quote", [{"key": "A", "bid": 1, "ask": 2}, {"key": "B", "value": None}], True),
        ("quote", {"key": "A", "bid": 1}, False),
        ("trade", swap(counterparty="A"), True),
        ("trade", swap(spred=0.001), False),
        ("trade", swap(side="buy"), False),
        ("event", {"type": "fixing", "index": "EUR-EURIBOR-6M", "date": "2026-06-15", "value": 0.0214}, True),
        ("event", {"type": "credit_event", "name": "ACME", "date": "2026-06-16", "recovery": 0.12}, True),
        ("event", {"type": "date", "date": "16 June"}, False),
    ],
)
def test_input_schemas(name, message, valid):
    assert validator(name).is_valid(message) == valid
