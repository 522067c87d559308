"""Files of fixings. In JSON Lines they may hold the other events too."""

import datetime
import re
from functools import partial
from types import MappingProxyType
from typing import Any

from core.errors import shown, some
from core.market.conventions import Conventions
from streamer.families import Sections
from streamer.messages.events import event_key, fixing_series, parse_event
from streamer.messages.files.dates import ISO_DATE
from streamer.messages.files.source import DATE_ALIASES, Entry, FileOptions, Source, made, type_name
from streamer.messages.files.table import Cells, Columns, check_sound
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal

_ALIASES = {
    **DATE_ALIASES,
    **dict.fromkeys(("fixingdate", "fixing_date"), "date"),
    **dict.fromkeys(("fixingid", "key", "name"), "index"),
    **dict.fromkeys(("fixingvalue", "fixing", "rate"), "value"),
}
_INDEX = re.compile(r"[A-Za-z]{2,}-[\w/:-]+|[A-Z]{5,}")
_COLUMNS = Columns(
    (("date", "index", "value"),), _ALIASES, "index", lambda heading: bool(_INDEX.fullmatch(heading))
)


def read_events(
    path: str,
    conventions: Conventions,
    options: FileOptions,
    warn: Warn,
    sections: Sections = MappingProxyType({}),
) -> list[Entry]:
    """``sections`` are the config's, which say whether price indices and FX rates are used."""
    source = Source(path, _COLUMNS, options, warn)
    entries = [
        source.entry(row, "events", partial(event_entry, source, conventions)) for row in source.objects()
    ]
    source.check_readable(entries)
    named = {str(each.message.get("index", "")) for each in entries if isinstance(each.message, dict)}
    if strangers := sorted(
        shown(name) for name in named if name and not fixing_series(name, conventions, sections)
    ):
        warn(f"{path}: the fixings of unknown indices are not used: {some(strangers)}")
    return source.last_of_each(entries, "an event")


def event_entry(source: Source, conventions: Conventions, row: dict[str, Any]) -> Entry:
    """An object with no ``type`` is a fixing. A known index gets its one spelling."""
    event = {"type": "fixing", **row}
    event["type"] = type_name(event["type"])
    subject = f"the fixing of {shown(row['index'])}" if "index" in row else "the event"
    if isinstance(row, Cells):
        event = {"type": "fixing", **{name: row[name] for name in ("index", "value") if name in row}}
        check_sound("the index", row.get("index"))
        event["date"] = row.get("date", "")
    for name in ("date", "settlement_date"):
        if isinstance(event.get(name), str) and (
            isinstance(row, Cells) or not ISO_DATE.fullmatch(event[name])
        ):
            event[name] = str(source.date(f"{subject}: the {name}", event[name]))
    if event["type"] == "fixing" and "value" in event:
        index = conventions.index_name(str(event.get("index")))
        event["value"] = source.number(
            subject, row["value"], source.options.fixing_units if index else "decimal"
        )
        event |= {"index": index} if index else {}
    return made("events", event_key(parse_event(event, subject)), event)


def date_entry(path: str, line: int, date: datetime.date) -> Entry:
    return Entry(path, line, "events", "date", {"type": "date", "date": str(date)})


def date_set_by(entry: Entry) -> datetime.date | None:
    if entry.topic != "events" or entry.key != "date" or isinstance(entry.message, Refusal):
        return None
    return datetime.date.fromisoformat(entry.message["date"])
