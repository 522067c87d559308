"""A dated file of quotes, as each day's values or as moves in market time."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress

from core.dates.days import day_number
from streamer.config import Config
from streamer.messages.files.quotes import daily_moves
from streamer.messages.files.source import Entry
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import TickDecoder, tick_time

Days = dict[datetime.date, dict[str, float]]

_WARNINGS = 5
_MS_A_DAY = 86_400_000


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


def timed_moves(entries: list[Entry]) -> Iterator[list[object]]:
    """Each date's ticks, with a time on all those of earlier dates, so that samplers see them as history.

    A tick with no time takes its record's, which moves market time on to now. So rows with no date follow
    the history, and go just before the last date.
    """
    days = dict(daily_moves(entries))
    undated, last = days.pop(None, []), days.popitem()[1] if days else []
    for date, day in days.items():
        assert date
        time = min(_times(day), default=day_number(date) * _MS_A_DAY)
        yield [_with_time(entry.message, time) for entry in day]
    for day in filter(None, (undated, last)):
        yield [entry.message for entry in day]


def _times(day: list[Entry]) -> Iterator[int]:
    for entry in day:
        if isinstance(entry.message, dict) and entry.message.get("time") is not None:
            with suppress(Refusal):  # the service refuses that tick alone
                yield tick_time(entry.key or "", entry.message["time"])


def _with_time(tick: object, time: int) -> object:
    return tick | {"time": time} if isinstance(tick, dict) and tick.get("time") is None else tick
