import json

import pytest
from jsonschema import Draft7Validator

from streamer.kafka.topics import STATE_TOPIC, topic_configs
from streamer.messages.schemas import schemas
from streamer.settings import KafkaSettings
from tests.support.commands import EXAMPLE, example_files, messages, run
from tests.support.markets import swap
from tests.support.reference import ROOT
from tests.support.schemas import validator

ASYNCAPI = json.loads((ROOT / "schemas" / "asyncapi.json").read_text())


def payload(name):
    """Of a message of the AsyncAPI document, in the draft of JSON Schema that AsyncAPI extends."""
    schema = ASYNCAPI["components"]["messages"][name]["payload"] | {"components": ASYNCAPI["components"]}
    return Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)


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
        payload(each["type"]).validate(each)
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
    assert validator(name).is_valid(message) == payload(name).is_valid(message) == valid


def test_asyncapi_has_each_public_topic_as_the_service_creates_it():
    created = topic_configs(KafkaSettings())
    del created[STATE_TOPIC]
    described = {
        each["address"]: each["bindings"]["kafka"]["topicConfiguration"]["cleanup.policy"]
        for each in ASYNCAPI["channels"].values()
    }
    assert described == {f"tickcurve.{name}": [each["cleanup.policy"]] for name, each in created.items()}
    received = [
        each["channel"]["$ref"] for each in ASYNCAPI["operations"].values() if each["action"] != "send"
    ]
    assert received == ["#/channels/quotes", "#/channels/trades", "#/channels/events"]


def test_no_two_types_share_a_name_in_asyncapi():
    definitions = {}
    for schema in schemas().values():
        for name, definition in schema.get("$defs", {}).items():
            assert definitions.setdefault(name, definition) == definition
    assert definitions.keys() == ASYNCAPI["components"]["schemas"].keys()
