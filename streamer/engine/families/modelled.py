"""The nodes that value the trades which name a model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from core.errors import Failure
from core.models.calibration import WarmStart
from core.models.trade_risk import ModelMarket, value_trades
from core.models.trades import ModelledPosition, valuation_name
from core.models.valued import Valued
from core.volatility.surface import Surface
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Published, SlowNode
from streamer.engine.volatility.model_node import ModelNode

# Of a job's deadline. The rest is for its last trade, and for the risk through the fit, which all share.
_SHARE_FOR_TRADES = 1 / 3


class ValuationNode(SlowNode[Valued]):
    """Of this instance's own trades on one model. It publishes nothing: the books read it."""

    kind = "valuation"

    def __init__(
        self, model: ModelNode, positions: list[ModelledPosition], planner: "ModelledPlanner"
    ) -> None:
        currency, rates = model.name[:3], planner.site.rates
        context = rates.market_plan(currency).context
        swaps = [each.options[0].swap for each in positions]
        read = {*(each.index.name for each in swaps), *map(context.position_discount, swaps)}
        self.name = valuation_name(model.name)
        self.upstream = (model.name, *model.upstream, *sorted(rates.nodes(currency, read)))
        self._model, self._positions, self._planner = model, positions, planner

    def job(self, upstream: Mapping[str, Any], previous: Valued | None) -> Callable[[], Valued] | Failure:
        model, planner = self._model, self._planner
        curves = planner.site.objects.curves(model.name[:3])
        if (fit := upstream.get(model.name)) is None or curves is None:
            return Failure(planner.site.objects.failure(model.name))
        surfaces = [each for name in model.upstream if isinstance(each := upstream.get(name), Surface)]
        market = ModelMarket(
            planner.number(model.name, [fit, curves, *surfaces]),
            model.model,
            WarmStart(fit.parameters, fit.error, 0),
            model.is_fitted(fit, upstream),
            curves,
            surfaces,
        )
        earlier = replace(previous) if previous else None  # without its cache, which holds the whole graph
        return partial(
            value_trades, self._positions, market, earlier, planner.risk, planner.timer, planner.seconds
        )

    def keeps(self, result: Valued) -> bool:
        """Its trades are known by their versions, and its books say that it lags."""
        return True

    def publish(self, result: Valued | None) -> list[Published]:
        return []


class ModelledPlanner(FamilyPlanner):
    """``needed`` holds the slow nodes that this instance's books need. Without ``risk`` they are quicker.

    A job leaves to the next the trades that it has not reached in so many ``seconds`` of the ``timer``. That
    goes to the workers, and stands still outside the service.
    """

    def __init__(self, site: Site, graph: Graph, timer: Callable[[], float] = float) -> None:
        super().__init__(site)
        self.needed: set[str] = set()
        self.risk = True
        self.timer = timer
        self.seconds = _SHARE_FOR_TRADES * site.config.slow_lane.deadline_seconds
        self._graph = graph
        self._markets: dict[str, tuple[int, list[object]]] = {}
        self._count = 0

    def number(self, model: str, parts: list[object]) -> int:
        """Of the market that is made of these. A booking leaves it, so that only that trade is valued."""
        if list(map(id, self._markets.get(model, (0, []))[1])) != list(map(id, parts)):
            self._count += 1
            self._markets[model] = self._count, parts
        return self._markets[model][0]

    def follow(self, graph: Graph, disturbed: bool) -> bool:
        trades = self.site.ledger.modelled
        rebooked, trades.changed = trades.changed, False
        if disturbed or self.site.market.refixed:
            self._markets.clear()
        return super().follow(graph, disturbed or rebooked)

    def due(self) -> Iterator[str]:
        objects = self.site.objects
        for name in self.needed:
            valued = objects.result(name)
            if isinstance(valued, Valued) and not valued.finished and objects.is_current(name):
                yield name

    def nodes(self) -> Iterator[ValuationNode]:
        self.needed = set()
        for name, own in sorted(self.site.ledger.modelled.own.items()):
            if (state := self._graph.states.get(name)) and isinstance(state.node, ModelNode):
                self.needed |= {name, valuation_name(name)}
                yield ValuationNode(state.node, list(own.values()), self)
