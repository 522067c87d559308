"""A dated file of quotes, as each day's values."""

import datetime
from collections.abc import Iterable

from streamer.config import Config
from streamer.messages.files.source import Entry
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import TickDecoder

Days = dict[datetime.date, dict[str, float]]

_WARNINGS = 5


def daily_values(entries: Iterable[Entry], config: Config, warn: Warn) -> Days:
    """In order of date. Rows with no date, and those that the service would refuse, are left out."""
    days: Days = {}
    decoder, refused = TickDecoder(config), 0
    for entry in entries:
        try:
            if isinstance(entry.message, Refusal):
                raise entry.message
            if entry.date and (tick := decoder.decode(entry.message)) and tick[1] is not None:
                days.setdefault(entry.date, {})[tick[0].text] = tick[1]
        except Refusal as refusal:
            if (refused := refused + 1) <= _WARNINGS:
                warn(f"{entry.path} line {entry.line}: {refusal.detail}")
    if refused > _WARNINGS:
        warn(f"{refused - _WARNINGS:,} more rows of the history are left out")
    return dict(sorted(days.items()))
