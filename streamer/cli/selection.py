"""The filters of ``watch``."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase

from streamer.cli.cells import Message
from streamer.messages.outputs import OUTPUT_TOPICS

# Of a message: what holds no currency, and what is by currency.
_NO_CURRENCY = ("inputs", "reasons")
_BY_CURRENCY = (
    "pv",
    "pnl",
    "dv01",
    "basis01",
    "foreign_dv01",
    "gamma",
    "cs01",
    "ladder",
    "recovery",
    "jump_to_default",
)


def filters_of(topic: str) -> set[str]:
    """Those that make sense for its type of message."""
    own = set(OUTPUT_TOPICS[topic].__struct_fields__)
    if "reason" in own:  # a reject's own status is always ok
        return {"reason"}
    return {"status", "reason", "currency", *own.intersection(("book", "name", "kind"))}


@dataclass(frozen=True)
class Selection:
    """A message must pass each filter that is given, by any one of its values."""

    book: tuple[str, ...] = ()
    name: tuple[str, ...] = ()
    kind: tuple[str, ...] = ()
    status: tuple[str, ...] = ()
    currency: tuple[str, ...] = ()
    reason: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __str__(self) -> str:
        return " ".join(f"--{each.name} {value}" for each in fields(self) for value in vars(self)[each.name])

    def takes(self, chunks: list[Message]) -> bool:
        """A snapshot passes or fails as a whole, so that no reader gets only some of its chunks."""
        first = chunks[0]
        codes = [first.get("reason"), *(each["code"] for each in first["reasons"])]
        return (
            all(
                _matches(first.get(name, ""), vars(self)[name]) for name in ("book", "name", "kind", "status")
            )
            and (not self.reason or any(code in self.reason for code in codes))
            and (not self.currency or any(map(self._has_currency, chunks)))
        )

    def narrowed(self, message: Message) -> Message:
        """For a table: without the amounts and the trades of other currencies."""
        if not self.currency:
            return message
        message = message | {
            name: {currency: each for currency, each in message[name].items() if currency in self.currency}
            for name in _BY_CURRENCY
            if isinstance(message.get(name), dict)
        }
        if "vega" in message:
            message["vega"] = {
                name: each for name, each in message["vega"].items() if name.split("-")[0] in self.currency
            }
        if "currency" in (columns := message.get("columns", {})):
            rows = [row for row, each in enumerate(columns["currency"]) if each in self.currency]
            message["columns"] = {
                name: each and [each[row] for row in rows] for name, each in columns.items()
            }
        return message

    def _has_currency(self, message: Message) -> bool:
        if "fit" in message:  # a market object has it in its name, or in its quotes' keys
            parts = (part for key in message["fit"]["keys"] for part in key.split("/"))
            return message["name"].split("-")[0] in self.currency or any(
                each in self.currency for each in parts
            )
        if "columns" in message:
            return any(each in self.currency for each in message["columns"]["currency"])
        return self._is_keyed_by_currency(each for name, each in message.items() if name not in _NO_CURRENCY)

    def _is_keyed_by_currency(self, values: Iterable[object]) -> bool:
        for value in values:
            if isinstance(value, dict):
                if any(each in value for each in self.currency) or self._is_keyed_by_currency(value.values()):
                    return True
            elif isinstance(value, list) and self._is_keyed_by_currency(value):
                return True
        return False


def _matches(text: str, patterns: tuple[str, ...]) -> bool:
    """A name that holds a bracket or a star also matches itself."""
    return not patterns or any(
        text == each or fnmatchcase(text.casefold(), each.casefold()) for each in patterns
    )
