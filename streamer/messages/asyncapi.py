"""The service's topics as one AsyncAPI 3 document, made from the messages' JSON Schemas."""

from typing import Any

from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.messages.records import INPUT_TOPICS
from streamer.settings import KafkaSettings

Json = dict[str, Any]

_BINDING = {"bindingVersion": "0.5.0"}
_UNCOMPACTED = ("quotes", "rejects")
_INPUTS = {
    "quotes": ("quote", "A tick, or an array of ticks that is applied as one move."),
    "trades": ("trade", "A trade. The same id amends it, and a tombstone cancels it."),
    "events": ("event", "A fixing, the valuation date or a credit event. A tombstone removes it."),
}
_KEYS = {
    "trades": "The trade's id.",
    "events": "`fixing/<index>/<date>`, `date` or `credit_event/<name>`.",
    "prices": "`<book>/<chunk>`.",
}
_ABOUT = """A streaming pricer. It receives quotes, trades and events, and sends values, hedges and curves.

Outputs are states: for one record key, the message with the greatest (`epoch`, `seq`) is current, and a \
tombstone removes the key. Read committed records only. Later releases may add fields and reason codes.

Each address begins with the default prefix, which is a setting."""


def document(schemas: dict[str, Json]) -> Json:
    """``schemas`` is by the name of the message. The actions are the service's own."""
    topics: dict[str, tuple[str, str]] = {topic: _INPUTS[topic] for topic in INPUT_TOPICS}
    for topic, kind in OUTPUT_TOPICS.items():
        topics[topic] = str(kind.__struct_config__.tag), " ".join((kind.__doc__ or "").split())
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Tickcurve", "version": "1", "description": _ABOUT},
        "defaultContentType": "application/json",
        "servers": {
            "kafka": {
                "host": "{bootstrap}",
                "protocol": "kafka",
                "variables": {"bootstrap": {"default": "127.0.0.1:9092"}},
            }
        },
        "channels": {topic: _channel(topic, *about) for topic, about in topics.items()},
        "operations": dict(_operation(topic, name) for topic, (name, _) in topics.items()),
        "components": {
            "messages": {name: _message(topic, name, schemas[name]) for topic, (name, _) in topics.items()},
            "schemas": {
                name: _draft_7(definition)
                for schema in schemas.values()
                for name, definition in schema["$defs"].items()
            },
        },
    }


def _channel(topic: str, name: str, description: str) -> Json:
    policy = "delete" if topic in _UNCOMPACTED else "compact"
    binding: Json = {"topicConfiguration": {"cleanup.policy": [policy]}}
    if topic in INPUT_TOPICS:  # an amendment must follow its trade
        binding["partitions"] = 1
    return {
        "address": KafkaSettings().prefix + topic,
        "description": description,
        "messages": {name: {"$ref": f"#/components/messages/{name}"}},
        "bindings": {"kafka": binding | _BINDING},
    }


def _operation(topic: str, name: str) -> tuple[str, Json]:
    action = "receive" if topic in INPUT_TOPICS else "send"
    return action + topic.capitalize(), {
        "action": action,
        "channel": {"$ref": f"#/channels/{topic}"},
        "messages": [{"$ref": f"#/channels/{topic}/messages/{name}"}],
    }


def _message(topic: str, name: str, schema: Json) -> Json:
    message = {
        "name": name,
        "payload": _draft_7({key: each for key, each in schema.items() if key != "$defs"}),
    }
    if topic not in _UNCOMPACTED:
        key = _KEYS.get(topic) or (
            "The book." if "book" in OUTPUT_TOPICS[topic].__struct_fields__ else "The object's name."
        )
        message["bindings"] = {"kafka": {"key": {"type": "string", "description": key}} | _BINDING}
    return message


def _draft_7(schema: Any) -> Any:
    """AsyncAPI's schemas extend that draft of JSON Schema, in which a tuple's members are its ``items``.

    Its ``discriminator`` is not the one that msgspec writes, and each type's tag decides without it.
    """
    if isinstance(schema, list):
        return [_draft_7(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    made = {key: _draft_7(each) for key, each in schema.items() if key != "discriminator"}
    if "$ref" in made:
        made["$ref"] = made["$ref"].replace("#/$defs/", "#/components/schemas/")
    if "prefixItems" in made:
        made["additionalItems"], made["items"] = made.get("items", True), made.pop("prefixItems")
    return made
