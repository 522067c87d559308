"""Drives the engine as the service does, and keeps what a subscriber would have."""

import json
from datetime import UTC, datetime

from streamer.config import parse_config
from streamer.engine.engine import Engine
from streamer.messages.records import InputRecord
from tests.support.markets import TODAY

MORNING = int(datetime(2026, 6, 15, 9, tzinfo=UTC).timestamp() * 1000)


def _refuse_constant(name):
    raise AssertionError(f"{name} was published")


class Desk:
    """``books``, ``hedges``, ``prices`` and ``parameters`` hold the last message of each key."""

    def __init__(self, config="[output]\nprices_seconds = 0", date=TODAY, **options):
        self.engine = Engine(parse_config(config), **options)
        self.sent, self.scenarios = [], {}
        self.now = MORNING
        self.books, self.hedges, self.prices, self.parameters, self.rejects = {}, {}, {}, {}, []
        self._offsets = dict.fromkeys(("quotes", "trades", "events"), 0)
        if date:
            self.roll(date)

    def send(self, topic, key, value):
        value = value if value is None or isinstance(value, bytes) else json.dumps(value).encode()
        key = key.encode() if isinstance(key, str) else key
        self.sent.append(InputRecord(topic, key, value, 0, self._offsets[topic], self.now))
        self.engine.intake.accept(self.sent[-1], self.now)
        self._offsets[topic] += 1
        return self

    def tick(self, quotes):
        return self.send("quotes", None, [{"key": key, "value": value} for key, value in quotes.items()])

    def book(self, *trades):
        for trade in trades:
            self.send("trades", trade["id"], trade)
        return self

    def cancel(self, trade_id):
        return self.send("trades", trade_id, None)

    def fix(self, fixings):
        for index, series in fixings.items():
            for date, value in series.items():
                event = {"type": "fixing", "index": index, "date": str(date), "value": value}
                self.send("events", f"fixing/{index}/{date}", None if value is None else event)
        return self

    def roll(self, date):
        return self.send("events", "date", {"type": "date", "date": str(date)})

    def cycle(self, seconds_later=0.0):
        """Returns the topic and key of each record that was published."""
        self.now += round(1000 * seconds_later)
        records = self.engine.cycle(self.now)
        for topic, key, value in records:
            if value is None:
                del getattr(self, topic)[key]
            elif topic == "rejects":
                self.rejects.append(json.loads(value))
            else:
                getattr(self, topic)[key] = json.loads(value, parse_constant=_refuse_constant)
        return [(topic, key) for topic, key, _ in records]

    def pv(self, book="rates", currency="EUR"):
        return self.books[book]["pv"][currency]

    def trades(self):
        """Each trade's row of the prices topic, with its book."""
        return {
            row[0]: dict(zip(chunk["columns"], row, strict=True), book=chunk["book"])
            for chunk in self.prices.values()
            for row in zip(*chunk["columns"].values(), strict=True)
        }


def codes(message):
    return sorted({reason["code"] for reason in message["reasons"]})
