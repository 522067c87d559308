"""Replays a history through the engine, for the gains of its tranches and the ratios that were published."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from core.dates.days import to_date, to_day
from core.errors import InputError
from core.tranches.backtest import Gains, band_name
from core.tranches.plan import TranchePlan
from streamer.config import Config
from streamer.engine.engine import Engine
from streamer.messages.files.history import Days
from streamer.messages.records import InputRecord, InputTopic
from streamer.messages.wire import dump_json

_STRATEGIES = ("copula", "variance_minimising", "regression")
_BOOK = "backtest"
_RATES = ("MM/", "FRA/", "IR_SWAP/", "DISCOUNT/", "BASIS_SWAP/", "MM_FUTURE/", "OI_FUTURE/")


class HedgedHistory:
    """It holds the first day's tranches of the shortest maturity, and the index, until they end."""

    def __init__(self, config: Config, index: str, currency: str, rate: float) -> None:
        """``rate`` is for days with no rates quote."""
        lane = structs.replace(config.slow_lane, default_models=())
        self._engine = Engine(replace(config, slow_lane=lane), live=False, left_out=("parameters", "prices"))
        self._index, self._currency = index, currency
        curve = next(iter(config.conventions.discount_indices(currency)), currency)
        self._flat = f"DISCOUNT/RATE/{currency}/{curve}/50Y", np.exp(-50 * rate)
        self._names: list[str] = []
        self._coupons: list[float] = []
        self._rows: list[tuple[int, list[Any], list[list[Any]]]] = []
        self.skipped = 0

    def take(self, date: datetime.date, quotes: Days) -> None:
        engine, values = self._engine, quotes[date]
        own = {
            key: value
            for key, value in values.items()
            if key.startswith(_RATES) or self._index in key.split("/")
        }
        if not any(key.startswith(_RATES) and self._currency in key.split("/") for key in own):
            own[self._flat[0]] = float(self._flat[1])
        engine.begin_day(to_day(date))
        self._send("events", "date", {"type": "date", "date": str(date)})
        move = dict.fromkeys(engine.market.quotes.values) | own
        self._send("quotes", "", [{"key": key, "value": value} for key, value in move.items()])
        engine.cycle(0)
        state = engine.graph.states.get(f"{self._index}-losses")
        if not self._names and state and state.result:
            self._book(state.result.plan, state.result.quoted.coupons.tolist())
            engine.cycle(0)
        if (
            not state
            or state.failure
            or not (report := engine.ledger.reports.get(_BOOK))
            or not report.ratios
        ):
            self.skipped += 1
            return
        prices, trades = engine.ledger.prices(_BOOK), report.ratios[0].trades
        upfronts = [prices.upfront[prices.id.index(name)] for name in self._names]
        ratios = [
            [getattr(trades, each)[trades.id.index(name)] for name in self._names] for each in _STRATEGIES
        ]
        self._rows.append((to_day(date), upfronts, ratios))

    def gains(self) -> Gains:
        """A day's gain is the fall in the clean upfront, and the coupon that has accrued."""
        if len(self._rows) < 3:
            raise InputError(f"only {len(self._rows)} days of the history have a loss surface")
        days, upfronts, ratios = (np.array(each, float) for each in zip(*self._rows, strict=True))
        gains = np.diff(days)[:, None] / 360 * self._coupons - np.diff(upfronts, axis=0)
        by_strategy = {name: ratios[:-1, place, None] for place, name in enumerate(_STRATEGIES)}
        return Gains(self._names[:-1], gains[:, None], by_strategy, np.ones(1))

    def _book(self, plan: TranchePlan, coupons: list[float]) -> None:
        quoted = zip(plan.quotes, plan.maturities, coupons, strict=False)
        held = [(key.attach, key.detach, coupon) for key, end, coupon in quoted if end == plan.maturities[0]]
        for attach, detach, coupon in (*held, (0.0, 1.0, plan.coupon)):
            self._names.append("index" if len(self._names) == len(held) else band_name(attach, detach))
            self._coupons.append(coupon)
            trade = {
                "id": self._names[-1],
                "book": _BOOK,
                "type": "tranche",
                "name": self._index,
                "side": "sell",
            }
            terms = {
                "attach": attach,
                "detach": detach,
                "coupon": coupon,
                "end": str(to_date(plan.maturities[0])),
            }
            self._send("trades", self._names[-1], {**trade, **terms, "notional": 1.0})

    def _send(self, topic: InputTopic, key: str, message: object) -> None:
        self._engine.intake.accept(InputRecord(topic, key.encode(), dump_json(message)), 0)
