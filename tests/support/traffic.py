"""Seeded ticks and trade changes, sent from a thread, with what they add up to."""

import json
import random
import threading

from confluent_kafka import Producer

from tests.support.live import PATIENCE
from tests.support.markets import ESTER, SIX, quotes, swap
from tests.support.options import cap, vols

BASE = quotes(ESTER, SIX) | vols()


class Traffic(threading.Thread):
    """``counts`` holds the records sent by topic, and ``bad`` the offsets of the trades to be refused.

    ``refused`` holds, for each trade whose last version is such, the books that it leaves in doubt.
    """

    def __init__(self, site, seed):
        super().__init__(daemon=True)
        self.quotes, self.trades, self.bad, self.counts = dict(BASE), {}, [], {"quotes": 0, "trades": 0}
        self.refused = {}
        self._site, self._draw, self._stopping, self._errors = (
            site,
            random.Random(seed),
            threading.Event(),
            [],
        )
        self._producer = Producer(
            {"bootstrap.servers": site.bootstrap, "log_level": 0, "enable.idempotence": True}
        )
        self._send("quotes", None, [{"key": key, "value": value} for key, value in BASE.items()])
        self._refuse("never-accepted", "only-refused")
        for _ in range(150):
            self._change_trade()

    def run(self):
        while not self._stopping.wait(0.1):
            key = self._draw.choice(list(BASE))
            self.quotes[key] = BASE[key] + self._draw.gauss(0, 1e-5)
            self._send("quotes", None, {"key": key, "value": self.quotes[key]})
            self._change_trade()

    def finish(self):
        self._stopping.set()
        self.join()
        assert (self._producer.flush(PATIENCE), self._errors) == (0, [])

    def _change_trade(self):
        """Books are small, so that they often empty."""
        draw = self._draw
        name, chance = f"T{draw.randrange(40)}", draw.random()
        terms = {"book": f"book-{draw.randrange(18)}", "notional": 1e6 * draw.randint(1, 50)}
        self.refused.pop(name, None)
        if chance < 0.1:
            self._refuse(name, terms["book"])
        elif chance < 0.35:
            self.trades.pop(name, None)
            self._send("trades", name, None)
        else:
            self.trades[name] = (cap if chance < 0.4 else swap)(name, **terms)
            self._send("trades", name, self.trades[name])

    def _refuse(self, name, book):
        self.refused[name] = {book, self.trades.get(name, {}).get("book", book)}
        self.bad.append(self.counts["trades"])
        self._send("trades", name, swap(name, book=book, notional=-1))

    def _send(self, topic, key, value):
        self.counts[topic] += 1
        self._producer.produce(
            self._site.prefix + topic,
            value and json.dumps(value),
            key,
            on_delivery=lambda error, _: error and self._errors.append(error),
        )
        self._producer.poll(0)
