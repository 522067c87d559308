"""Files of quotes."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from typing import Any

from core.errors import shown
from streamer.config import Config
from streamer.messages.files.source import DATE_ALIASES, Entry, FileOptions, Source, made
from streamer.messages.files.table import Cells, Columns, check_sound
from streamer.messages.files.text import Warn
from streamer.messages.refusal import Refusal
from streamer.messages.ticks import TickDecoder, tick_time

_ALIASES = {
    **DATE_ALIASES,
    **dict.fromkeys(("ticker", "quote_key", "datumid"), "key"),
    "datumdate": "date",
    "datumvalue": "value",
    "timestamp": "time",
    "offer": "ask",
}
_PRICES = (
    "future_price",
    "discount_factor",
    "upfront",
    "recovery",
    "correlation",
    *("bond_price", "index_level", "seasonality", "fx_rate", "fx_points"),
)  # which `--units` leaves as they are
_HEADS = (
    *("MM", "FRA", "MM_FUTURE", "OI_FUTURE", "IR_SWAP", "BASIS_SWAP", "DISCOUNT"),
    *("CAPFLOOR", "SWAPTION", "CDS", "RECOVERY_RATE", "INDEX_CDS_TRANCHE"),
)
_DATE_AND_CLOCK = re.compile(r"(?:(.*\S)\s+)?(\d\d?)(:\d\d[\d:.]*)\s?([ap]m)?(z|[-+][\d:]+)?", re.IGNORECASE)


class QuoteFile:
    """Ticks come out under the one spelling of their key, as decimals, where the key is known."""

    def __init__(self, path: str, config: Config, options: FileOptions, warn: Warn) -> None:
        self._tickers = config.tickers
        spellings = Counter(name.casefold() for name in config.tickers)
        self._spelled = {name.casefold(): name for name in config.tickers if spellings[name.casefold()] == 1}
        self._decoder = TickDecoder(config)
        columns = Columns(
            (("key", "value"), ("key", "bid", "ask")),
            _ALIASES,
            "key",
            lambda heading: heading.count("/") > 1 or self._ticker(heading) in config.tickers,
            ("date", "time"),
        )
        self._warn = warn
        self._passed_over: set[str] = set()
        self.source = Source(path, columns, options, warn)

    def entries(self) -> list[Entry]:
        """The last tick of each key on each date. A row with only a ``time`` has that time's date in UTC."""
        source = self.source
        entries = [source.entry(row, "quotes", partial(self.tick, timed=True)) for row in source.objects()]
        source.check_readable(entries)
        return source.last_of_each(entries, "a key")

    def _doubt(self, head: str) -> None:
        """A key of another asset class is passed over in silence, and so would a misspelt one be."""
        if head not in self._passed_over and head not in _HEADS:
            self._passed_over.add(head)
            alike = [each for each in _HEADS if abs(len(each) - len(head)) <= 1]
            for near in get_close_matches(head, alike, 1, 0.8):
                cause = f"keys that begin with {shown(head)} are passed over. Did you mean {near}?"
                self._warn(f"{self.source.path}: {cause}")

    def tick(self, row: dict[str, Any], timed: bool = False) -> Entry:
        text = row.get("key")
        if not isinstance(text, str):
            raise Refusal("malformed", "the row has no key")
        check_sound("the key", text)
        text = self._ticker(text)
        ticker = self._tickers.get(text)
        units = self.source.options.units
        key = text
        with suppress(Refusal):  # whoever takes the tick refuses it, or knows it as a ticker
            meaning = self._decoder.meaning(text)
            key = meaning.key.text if meaning.key else text
            if not meaning.key:
                self._doubt(key.partition("/")[0].upper())
            if ticker and ticker.units != "decimal":
                units = ticker.units
            elif not meaning.key or meaning.range in _PRICES:
                units = "decimal"
        tick: dict[str, Any] = {"key": key}
        for name in ("value", "bid", "ask"):
            if name in row:
                withdrawn = isinstance(row, Cells) and row[name].lower() == "null"
                tick[name] = (
                    None if withdrawn else self.source.number(f"the {name} of {shown(key)}", row[name], units)
                )
        if (time := row.get("time")) is not None:
            tick["time"] = _cell_time(time, row.get("date"), self.source) if isinstance(row, Cells) else time
        date = None if row.get("date") is None else self.source.date("the date", row["date"])
        if timed and date is None and time is not None:
            seconds = tick_time(key, tick["time"]) / 1000
            date = datetime.datetime.fromtimestamp(seconds, datetime.UTC).date()
        return made("quotes", key, tick, date)

    def _ticker(self, text: str) -> str:
        """The config's spelling of a ticker that is written in another case."""
        return text if text in self._tickers else self._spelled.get(text.strip().casefold(), text)


def _cell_time(text: str, date: str | None, source: Source) -> str | float:
    """Epoch milliseconds, an ISO time, or a time of day after a date or on the row's date."""
    if text.isascii() and text.isdigit():
        return float(text)
    if (match := _DATE_AND_CLOCK.fullmatch(text)) and (day := match[1] or date):
        hour = int(match[2])
        if match[4] and hour <= 12:
            hour = hour % 12 + 12 * (match[4].lower() == "pm")
        return f"{source.date('the date', day)}T{hour:02}{match[3]}{(match[5] or '').upper()}"
    return text


def by_date(entries: list[Entry]) -> dict[datetime.date | None, list[Entry]]:
    """Each date's entries, in order of date. Those with no date come first."""
    days: dict[datetime.date | None, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: entry.date or datetime.date.min):
        days.setdefault(entry.date, []).append(entry)
    return days


def daily_moves(
    entries: list[Entry], standing: Sequence[Entry] = ()
) -> Iterator[tuple[datetime.date | None, list[Entry]]]:
    """Each date's whole market: a key that the date before had and this one lacks is withdrawn.

    ``standing`` is the market before the first date.
    """
    before = {entry.key: entry for entry in standing if entry.key}
    for date, day in by_date(entries).items():
        if date is None:
            yield date, day
            continue
        present = {entry.key: entry for entry in day if entry.key}
        gone = [
            entry._replace(message={"key": key, "value": None}, date=date)
            for key, entry in before.items()
            if key not in present
        ]
        yield date, [*gone, *day]
        before = present
