"""The graph's results, as trades and nodes of the optional families read them."""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec import Struct

from core.curves.curve_set import CurveSet
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.slow_lane import SlowLane
from streamer.engine.market.inputs import Market
from streamer.engine.rates.planner import RatesPlanner


class GraphObjects:
    """See ``core.portfolio.values.Objects``."""

    def __init__(self, graph: Graph, market: Market, rates: RatesPlanner, slow: SlowLane) -> None:
        self._graph = graph
        self._market = market
        self._rates = rates
        self._slow = slow
        self._curves: dict[str, tuple[list[object], CurveSet]] = {}

    @property
    def quotes(self) -> Mapping[str, float]:
        return self._market.quotes.values

    def result(self, name: str) -> Any:
        state = self._graph.states.get(name)
        return None if state is None else state.result

    def failure(self, name: str) -> str:
        if (state := self._graph.states.get(name)) is None:
            return f"there is no {name}"
        return f"{name} has no result yet" if state.failure is None else f"{name}: {state.failure}"

    def is_current(self, name: str) -> bool:
        return name in self._graph.states and self._slow.is_current(name)

    def curves(self, currency: str) -> CurveSet | None:
        if currency not in self._rates.currencies:
            return None
        results = [self._rates.market_plan(currency), *map(self.result, sorted(self._rates.nodes(currency)))]
        known = self._curves.get(currency)
        if known is None or list(map(id, known[0])) != list(map(id, results)):
            known = self._curves[currency] = results, self._rates.curves(currency, self._graph)
        return known[1]

    def curve_nodes(self, currency: str, curves: Iterable[str] | None = None) -> frozenset[str]:
        return self._rates.nodes(currency, curves) if currency in self._rates.currencies else frozenset()

    def hedge_trade(self, key: str, notional: float) -> Struct | None:
        for state in self._graph.states.values():
            if key in state.node.quotes and hasattr(state.result, "hedge_trade"):
                trade: Struct | None = state.result.hedge_trade(key, notional)
                return trade
        return None
