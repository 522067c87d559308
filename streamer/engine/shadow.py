"""A second engine, which values the books in full under each scenario. It keeps its trades compiled."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec

from core.errors import Failure, some
from core.market.shocks import Scenario
from streamer.config import Config
from streamer.engine.books.report import BookReport
from streamer.engine.engine import Engine
from streamer.engine.outputs.scenario_lane import MarketCopy, Outcome, Request
from streamer.engine.restyling import as_spreads_and_correlations
from streamer.messages.checkpoint import SavedSampler
from streamer.messages.records import InputRecord
from streamer.messages.refusal import Refusal
from streamer.messages.status import Reason

Reports = dict[str, BookReport]


class Shadow:
    def __init__(self) -> None:
        self._serial = 0
        self._config = Config()
        self._starts: dict[str, Any] = {}
        self._engine: Engine

    def value(self, request: Request) -> dict[str, Outcome] | Failure:
        if request.config:
            self._config, self._engine = request.config, Engine(request.config)
            self._engine.stand_by()
            self._engine.slow.pause, self._engine.inline, self._engine.modelled.risk = 0, True, False
        elif request.serial != self._serial + 1:
            return Failure("its worker was replaced")
        self._serial = request.serial
        for trade_id, value in request.trades.items():
            self._engine.intake.accept(InputRecord("trades", trade_id.encode(), value), 0)
        if request.market is None:
            self._engine.cycle(0)
            return {}
        return self._outcomes(request.market)

    def _outcomes(self, market: MarketCopy) -> dict[str, Outcome]:
        self._follow(market)
        bases = {False: (market.quotes, self._valued(market.quotes))}
        outcomes = {name: Outcome(each.pv, {}, ()) for name, each in bases[False][1].items()}
        scenarios = self._config.scenarios
        if any(each.moves_credit for each in scenarios.values()):
            restyled = as_spreads_and_correlations(self._engine.graph, market.quotes)
            bases[True] = restyled, self._valued(restyled)
        # Each change of style plans the credit market anew, so those that need one go first and together.
        for name, scenario in sorted(scenarios.items(), key=lambda each: not each[1].moves_credit):
            quotes, base = bases[scenario.moves_credit]
            keys = self._engine.market.quotes.keys
            shocked = self._valued(
                {
                    text: scenario.shocked(keys[text], value, market.day)
                    for text, value in quotes.items()
                    if text in keys
                }
            )
            for book, outcome in outcomes.items():
                reasons, known = self._doubts(
                    name, scenario, bases[False][1][book], base[book], shocked[book]
                )
                outcome.changes[name] = {
                    currency: shocked[book].pv[currency] - base[book].pv[currency] if known else None
                    for currency in outcome.pv
                }
                outcomes[book] = outcome._replace(reasons=outcome.reasons + reasons)
        return {
            book: each._replace(changes={name: each.changes[name] for name in scenarios})
            for book, each in outcomes.items()
        }

    def _doubts(
        self, name: str, scenario: Scenario, actual: BookReport, base: BookReport, shocked: BookReport
    ) -> tuple[tuple[Reason, ...], bool]:
        """And whether there is a number at all: a failed object's last result is of another scenario."""
        failed = [
            each for each in shocked.reasons if each.code == "fit_failed" and each not in actual.reasons
        ]
        broken = [each for each in failed if "no arbitrage" not in each.detail]
        if broken or not actual.unpriced == base.unpriced == shocked.unpriced:
            cause = broken[0].detail.partition("; its last")[0] if broken else "some trades lose their price"
            return (Reason("fit_failed", f"scenario {name}: {cause}"),), False
        reasons = [Reason("fit_failed", f"scenario {name}: {each.detail}") for each in failed]
        keys = self._engine.market.quotes.keys
        read = (key for buckets in base.buckets.values() for each in buckets for key in each.risk.ladder)
        if missed := [key for key in read if scenario.misses(keys[key])]:
            reasons.append(
                Reason("unshocked_quote", f"scenario {name} leaves these as they are: {some(missed)}")
            )
        return tuple(reasons), True

    def _follow(self, copy: MarketCopy) -> None:
        engine, market = self._engine, self._engine.market
        market.pinned_day, self._starts = copy.day, copy.starts
        for place in market.fixed.keys() - copy.fixings.keys():
            market.fix(*place, None)
        for place, value in copy.fixings.items() - market.fixed.items():
            market.fix(*place, value)
        for name in {*market.defaults, *copy.defaults}:
            market.default(name, copy.defaults.get(name))
        for curve, convexity in copy.convexity.items():
            engine.convexity.adopt(curve, convexity)
        engine.sampling.load(msgspec.convert(copy.samplers, dict[str, SavedSampler]))

    def _valued(self, quotes: Mapping[str, float]) -> Reports:
        engine, store = self._engine, self._engine.market.quotes
        for text in store.values.keys() - quotes.keys():
            store.apply(store.keys[text], None, None)
        for text, value in quotes.items():
            with suppress(Refusal):
                if key := store.keys.get(text) or engine.intake.ticks.meaning(text).key:
                    store.apply(key, value, None)
        if self._starts:  # each scenario's fits start from the published ones, whatever came before it
            engine.graph.forget_slow_results()
            engine.slow.starts = dict(self._starts)
        engine.cycle(0)
        return dict(engine.ledger.reports)
