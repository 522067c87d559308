"""Fixings, the valuation date and credit events, on the events topic."""

import datetime
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from core.dates.days import parse_day, to_date, to_day
from core.errors import InputError, shown
from core.instruments.trades import Name
from core.market.conventions import Conventions
from core.tables import convert
from streamer.config import Config
from streamer.families import Sections, switched_on
from streamer.messages.plausible import checked_number
from streamer.messages.refusal import Refusal
from streamer.messages.trades import typed_object

# Leaves room for a hundred-year swap inside the supported dates.
LAST_VALUATION_DATE = datetime.date(2099, 12, 31)


class Fixing(Struct, frozen=True, tag="fixing"):
    """An index's value on a date. Its record key is `fixing/<index>/<date>`."""

    index: Name
    date: datetime.date
    value: float


class DateEvent(Struct, frozen=True, tag="date"):
    """Sets the valuation date. Its record key is `date`."""

    date: datetime.date


class CreditEvent(Struct, frozen=True, tag="credit_event"):
    """A name's default. Its record key is `credit_event/<name>`. Give `recovery` once it is final."""

    name: Name
    date: datetime.date
    recovery: Annotated[float, Meta(ge=0, le=1)] | None = None
    settlement_date: (
        Annotated[datetime.date, Meta(description="By default three business days on.")] | None
    ) = None
    indices: Annotated[
        tuple[Name, ...], Meta(description="Indices that hold it, and list no constituents.")
    ] = ()


Event = Fixing | DateEvent | CreditEvent

EVENT_TYPES = {"fixing": Fixing, "date": DateEvent, "credit_event": CreditEvent}


class Series(NamedTuple):
    """An index whose fixings are used, in its one spelling. ``measure`` names their plausible range."""

    name: str
    measure: str


def fixing_series(index: str, conventions: Conventions, sections: Sections) -> Series | None:
    """A rate index, or one of a family that is on, such as a price index or an FX rate."""
    if name := conventions.index_name(index):
        return Series(name, "rate")
    found = (each.fixing(index, conventions, sections) for each in switched_on(sections) if each.fixing)
    return next((Series(*each) for each in found if each), None)


def event_key(event: Event) -> str:
    if isinstance(event, Fixing):
        return f"fixing/{event.index}/{event.date}"
    return "date" if isinstance(event, DateEvent) else f"credit_event/{event.name}"


def valuation_day(when: datetime.date) -> int:
    if when > LAST_VALUATION_DATE:
        raise InputError(f"{when} is after the last supported valuation date, {LAST_VALUATION_DATE}")
    return to_day(when)


def parse_event(message: object, subject: str = "the event") -> Event:
    try:
        event: Event = convert(message, typed_object(message, subject, EVENT_TYPES))
        (valuation_day if isinstance(event, DateEvent) else to_day)(event.date)
        if isinstance(event, CreditEvent) and to_day(event.settlement_date or event.date) < to_day(
            event.date
        ):
            raise InputError("settlement_date is before date")
    except InputError as error:
        raise Refusal.of(error, "invalid_event", subject) from None
    return event


def decode_event(key: str, message: object, config: Config) -> Event:
    event = parse_event(message, f"event {shown(key)}")
    expected = event_key(event)
    if key != expected and (
        not isinstance(event, Fixing) or fixing_place(key, config) != fixing_place(expected, config)
    ):
        raise Refusal(
            "key_mismatch", f"the record key is {shown(key)}, but this event's must be {shown(expected)}"
        )
    if isinstance(event, Fixing) and (
        series := fixing_series(event.index, config.conventions, config.sections)
    ):
        subject = f"the {event.index} fixing of {event.date}"
        checked_number(subject, event.value, config.ranges, series.measure, option="--fixing-units")
    return event


def fixing_place(key: str, config: Config) -> tuple[str, datetime.date] | None:
    """The index, in its one spelling if it is known, and the date of a fixing's record key."""
    kind, _, rest = key.partition("/")
    index, _, when = rest.rpartition("/")
    series = fixing_series(index, config.conventions, config.sections)
    try:
        return (
            (series.name if series else index, to_date(parse_day(when)))
            if kind == "fixing" and index
            else None
        )
    except InputError:
        return None
