import random
from datetime import timedelta

import pytest

from tests.support.commands import json_lines, messages, run
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, THREE, TODAY, fixings, quotes, random_fra, random_swap

NAMES = (ESTER, SIX, THREE, SOFR)
BASE = quotes(*NAMES) | {f"IR_SWAP/RATE/EUR/2D/1D/{years}Y": 0.0215 for years in (1, 5, 30)}
BASE |= {"OI_FUTURE/PRICE/USD/2026-09/XCME:SRA/3M": 96.25, "OI_FUTURE/PRICE/USD/2026-12/XCME:SRA/3M": 96.4}
ALL_FIXINGS = fixings(*NAMES, today=TODAY + timedelta(days=100))
CONFIGS = [
    "",
    f'[curves.{SIX}]\ninterpolation = "forward_value"\n'
    f'[curves.{ESTER}]\ninterpolation = "cubic_log_discount"',
]


class World:
    """What has been sent so far, kept apart from the engine."""

    def __init__(self, seed, config):
        self.draw, self.config, self.today = random.Random(seed), config, TODAY
        self.quotes, self.trades, self.fixings = {}, {}, {name: {} for name in NAMES}
        self.desk = Desk(f"{config}\n[output]\nprices_seconds = 0")
        self.tick(BASE)
        self.catch_up_fixings()
        for _ in range(30):
            self.book()

    def step(self):
        draw = self.draw
        key = draw.choice(list(BASE))
        actions = {
            lambda: self.tick({key: BASE[key] + draw.gauss(0, 1e-2 if "FUTURE" in key else 2e-5)}): 10,
            lambda: self.tick({key: None}): 3,
            lambda: self.tick(dict.fromkeys(quotes(draw.choice(NAMES)))): 0.5,
            lambda: self.tick(BASE): 1,
            self.book: 8,
            self.cancel: 3,
            self.roll: 1,
            self.catch_up_fixings: 2,
            self.change_fixing: 2,
            self.desk.cycle: 12,
        }
        draw.choices(list(actions), list(actions.values()))[0]()

    def tick(self, changes):
        self.quotes |= changes
        self.desk.tick(changes)

    def book(self):
        trade_id = f"T{self.draw.randrange(50)}"
        is_fra = self.draw.random() < 0.2
        trade = (
            random_fra(self.draw, trade_id) if is_fra else random_swap(self.draw, trade_id, NAMES, self.today)
        )
        self.trades[trade_id] = trade
        self.desk.book(trade)

    def cancel(self):
        trade_id = f"T{self.draw.randrange(50)}"
        self.trades.pop(trade_id, None)
        self.desk.cancel(trade_id)

    def roll(self):
        self.today += timedelta(days=self.draw.choice([1, 1, 1, 3, 9, -1]))
        self.desk.roll(self.today)

    def fix(self, name, series):
        self.fixings[name] |= series
        self.desk.fix({name: series})

    def catch_up_fixings(self):
        for name, series in ALL_FIXINGS.items():
            due = (day for day in series if day < self.today and self.fixings[name].get(day) is None)
            self.fix(name, {day: series[day] for day in due})

    def change_fixing(self):
        day = self.today - timedelta(days=self.draw.choice([0, 0, 1, 2, self.draw.randrange(200)]))
        self.fix(self.draw.choice(NAMES), {day: self.draw.choice([None, 0.021, 0.03])})

    def cold(self, folder):
        (folder / "config.toml").write_text(self.config)
        files = {
            "quotes": [
                {"key": key, "value": value} for key, value in self.quotes.items() if value is not None
            ],
            "trades": self.trades.values(),
            "fixings": [
                {"index": name, "date": str(day), "value": value}
                for name, series in self.fixings.items()
                for day, value in series.items()
                if value is not None
            ],
        }
        options = [
            each for name, rows in files.items() for each in (f"--{name}", json_lines(folder / name, rows))
        ]
        return run("price", *options, "--config", folder / "config.toml", "--date", self.today, "--json")


def assert_same(world, cold):
    desk = world.desk
    assert desk.rejects == messages(cold, "reject") == []
    assert {each["book"] for each in messages(cold, "book")} == set(desk.books)
    assert {each["name"] for each in messages(cold, "parameters")} == set(desk.parameters)
    for curve in messages(cold, "parameters"):
        streamed = desk.parameters[curve["name"]]
        assert streamed["values"]["dates"] == curve["values"]["dates"]
        assert streamed["unused"] == [pytest.approx(each, abs=1e-9) for each in curve["unused"]]
        assert streamed["values"].get("forward") == pytest.approx(curve["values"].get("forward"), abs=1e-9)
    for book, hedge in zip(messages(cold, "book"), messages(cold, "hedge"), strict=True):
        streamed = desk.books[book["book"]]
        tolerance = 1e-9 * sum(
            each["notional"] for each in world.trades.values() if each["book"] == book["book"]
        )
        facts = ("date", "trades", "unpriced", "discount_curves")
        assert [streamed[each] for each in facts] == [book[each] for each in facts]
        # Only a running service knows that a discount curve was there and is lost.
        assert set(codes(streamed)) - {"discount_fallback"} == set(codes(book))
        assert streamed["pv"] == pytest.approx(book["pv"], abs=tolerance)
        for currency, ladder in hedge["ladder"].items():
            assert desk.hedges[book["book"]]["ladder"][currency] == pytest.approx(
                ladder, abs=1e-4 * tolerance
            )
    rows = desk.trades()
    assert set(rows) == set(world.trades)
    for columns in (each["columns"] for each in messages(cold, "prices")):
        for name, pv, error in zip(columns["id"], columns["pv"], columns["error"], strict=True):
            assert rows[name]["error"] == error
            assert rows[name]["pv"] == pytest.approx(pv, abs=1e-9 * world.trades[name]["notional"])


@pytest.mark.parametrize("seed", range(8))
def test_after_any_sequence_the_stream_equals_a_cold_price(seed, tmp_path):
    world = World(seed, CONFIGS[seed % 4 == 3])
    for _ in range(4):
        for _ in range(40):
            world.step()
        world.desk.cycle(0.25)  # The quotes that curves leave out are repriced so often.
        assert_same(world, world.cold(tmp_path))
