"""Drives the engine from files, for ``price`` and ``replay``."""

import datetime
import sys
from collections.abc import Collection, Iterable, Sequence

import orjson

from core.dates.days import to_day
from core.errors import unknown
from streamer.cli.console import Exit, print_messages, status_line, warn
from streamer.cli.options import config_option, date_option, file_options, json_option, option, together
from streamer.cli.progress import Progress, track
from streamer.cli.tables import render
from streamer.clock import now_ms
from streamer.config import Config
from streamer.engine.engine import Engine
from streamer.engine.shadow import Shadow
from streamer.messages.files.events import date_entry
from streamer.messages.files.history import daily_values
from streamer.messages.files.inputs import Inputs
from streamer.messages.files.source import Entry
from streamer.messages.outputs import OUTPUT_TOPICS
from streamer.messages.refusal import Refusal

_TOPIC_OF = {str(kind.__struct_config__.tag): topic for topic, kind in OUTPUT_TOPICS.items()}


def output_topic(name: str) -> str:
    """The topic that has this name, or holds messages of this type."""
    if name not in OUTPUT_TOPICS and name not in _TOPIC_OF:
        raise unknown("output", name, OUTPUT_TOPICS)
    return _TOPIC_OF.get(name, name)


batch_options = together(
    file_options,
    config_option,
    date_option,
    option(
        "--only",
        metavar="TYPES",
        parse=lambda names: {output_topic(name.strip()) for name in names.split(",")},
        help=f"Print only these, parted by commas: {', '.join(_TOPIC_OF)}.",
    ),
    json_option,
)


class Batch:
    """Prints the topics of ``only``, by default all. Those of ``kept`` are computed even if not printed."""

    def __init__(
        self,
        config: Config,
        date: datetime.date | None,
        only: set[str] | None,
        as_json: bool,
        kept: Collection[str] = (),
    ) -> None:
        self._only = set(OUTPUT_TOPICS) if only is None else only
        left_out = OUTPUT_TOPICS.keys() - self._only - set(kept)
        self.engine = Engine(config, fixed_date=date, live=False, left_out=left_out)
        self._config = config
        self._as_json = as_json
        self._shadow = Shadow()
        self._refused_trade = False

    def open(self, inputs: Inputs) -> list[tuple[str, bytes]]:
        """The first cycle. Returns its messages, each with its topic."""
        history = daily_values(inputs.history(self._config), self._config, warn)
        for day, quotes in track(history.items(), "Reading the history"):
            self.engine.recall(to_day(day), quotes)
        entries = [*inputs.events, date_entry("", 0, inputs.date), *inputs.market(), *inputs.trades]
        self._begin_day(entries)
        self._take(track(entries, "Checking quotes and trades"))
        with Progress("Pricing", counted=False) as progress:
            now = now_ms()
            while self.engine.prepare(now):
                progress.step()
        return self._publish(now)

    def cycle(self, entries: Sequence[Entry]) -> None:
        """Take the entries, and print what they change."""
        self._begin_day(entries)
        self._take(entries)
        self._publish(now_ms())

    def _begin_day(self, entries: Sequence[Entry]) -> None:
        if dates := [
            entry.date
            for entry in entries
            if entry.date and "time" not in (entry.message if isinstance(entry.message, dict) else ())
        ]:
            self.engine.begin_day(to_day(max(dates)))

    def _take(self, entries: Iterable[Entry]) -> None:
        intake, rejects = self.engine.intake, self.engine.stats.rejects
        for entry in entries:
            before = rejects.total()
            if isinstance(entry.message, Refusal):
                intake.refuse(entry.record(), entry.message, 0)
            else:
                intake.accept(entry.record(), 0)
            self._refused_trade |= entry.topic == "trades" and rejects.total() > before

    def _publish(self, now: int) -> list[tuple[str, bytes]]:
        """Refusals that no table shows go to standard error."""
        for notice in self.engine.intake.notices.take():
            warn(notice)
        self._value_scenarios(now)
        outputs = [(topic, value) for topic, _, value in self.engine.cycle(now) if value]
        shown = [value for topic, value in outputs if topic in self._only]
        if shown and sys.stdout.isatty():
            status_line.clear()
        if self._as_json:
            print_messages(shown)
        elif shown:
            print(render(map(orjson.loads, shown)))
        sys.stdout.flush()
        if self._as_json or "rejects" not in self._only:
            for topic, value in outputs:
                if topic == "rejects":
                    warn(orjson.loads(value)["detail"])
        return outputs

    def _value_scenarios(self, now: int) -> None:
        if self._config.scenarios and "scenarios" in self._only:
            while self.engine.prepare(now):
                pass
            while request := self.engine.take_scenarios(now):
                self.engine.outbox.scenarios.finish(self._shadow.value(request), now)

    @property
    def status(self) -> Exit:
        unpriced = any(report.unpriced for report in self.engine.ledger.reports.values())
        return Exit.INCOMPLETE if unpriced or self._refused_trade else Exit.DONE
