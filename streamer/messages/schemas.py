"""JSON Schemas of all messages. ``python -m streamer.messages.schemas DIR`` writes them from the types."""

import json
import sys
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import msgspec

from streamer.messages.asyncapi import document
from streamer.messages.events import Event
from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.messages.ticks import Tick
from streamer.messages.trades import ANNOTATIONS
from streamer.trade_types import TRADE_TYPES


def schemas() -> dict[str, dict[str, Any]]:
    """The schemas, and the AsyncAPI document that holds them all, by file name."""
    types: dict[str, Any] = {
        "quote": Tick | list[Tick],
        "trade": reduce(or_, TRADE_TYPES.values()),
        "event": Event,
    }
    types.update((str(kind.__struct_config__.tag), kind) for kind in OUTPUT_TOPICS.values())
    made = {name: msgspec.json.schema(kind) for name, kind in types.items()}
    made["quote"]["$defs"]["Tick"]["anyOf"] = [{"required": ["value"]}, {"required": ["bid", "ask"]}]
    for trade in TRADE_TYPES.values():
        passed_over = {f"^({'|'.join(ANNOTATIONS)})$": {"description": "Passed over."}}
        made["trade"]["$defs"][trade.__name__]["patternProperties"] = passed_over
    for kind in OUTPUT_TOPICS.values():
        message = made[str(kind.__struct_config__.tag)]["$defs"][kind.__name__]
        message["required"] = list(dict.fromkeys(["type", *message["required"]]))
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{name}.json": {**dialect, "title": f"Tickcurve {name}", **schema} for name, schema in made.items()
    } | {"asyncapi.json": document(made)}


if __name__ == "__main__":
    for file_name, content in schemas().items():
        Path(sys.argv[1], file_name).write_text(json.dumps(content, indent=2) + "\n")
