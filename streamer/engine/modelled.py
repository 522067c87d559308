"""The nodes that value the trades which name a model."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from core.curves.solver import Failure
from core.models.calibration import WarmStart
from core.models.trade_risk import value_trades
from core.models.trades import ModelledPosition, valuation_name
from core.models.valued import Valued
from core.volatility.surface import Surface
from streamer.engine.family_planner import FamilyPlanner, Site
from streamer.engine.graph import Graph
from streamer.engine.model_node import ModelNode
from streamer.engine.node import Published, SlowNode


class ValuationNode(SlowNode[Valued]):
    """Of this instance's own trades on one model. It publishes nothing: the books read it."""

    kind = "valuation"

    def __init__(self, model: ModelNode, positions: list[ModelledPosition], site: Site, risk: bool) -> None:
        currency = model.name[:3]
        context = site.rates.market_plan(currency).context
        swaps = [each.options[0].swap for each in positions]
        read = {*(each.index.name for each in swaps), *map(context.position_discount, swaps)}
        self.name = valuation_name(model.name)
        self.upstream = (model.name, *model.upstream, *sorted(site.rates.nodes(currency, read)))
        self._model, self._positions, self._objects, self._risk = model, positions, site.objects, risk

    def job(self, upstream: Mapping[str, Any], previous: Valued | None) -> Callable[[], Valued] | Failure:
        model, curves = self._model, self._objects.curves(self._model.name[:3])
        if (fit := upstream.get(model.name)) is None or curves is None:
            return Failure(self._objects.failure(model.name))
        surfaces = [each for name in model.upstream if isinstance(each := upstream.get(name), Surface)]
        start = WarmStart(fit.parameters, fit.error, 0)
        current = model.is_fitted(fit, upstream)
        return partial(
            value_trades, self._positions, model.model, start, current, curves, surfaces, self._risk
        )

    def keeps(self, result: Valued) -> bool:
        """Its trades are known by their versions, and its books say that it lags."""
        return True

    def publish(self, result: Valued | None) -> list[Published]:
        return []


class ModelledPlanner(FamilyPlanner):
    """``needed`` holds the slow nodes that this instance's books need. Without ``risk`` they are quicker."""

    def __init__(self, site: Site, graph: Graph) -> None:
        super().__init__(site)
        self.needed: set[str] = set()
        self.risk = True
        self._graph = graph

    def follow(self, graph: Graph, disturbed: bool) -> bool:
        trades = self.site.ledger.modelled
        rebooked, trades.changed = trades.changed, False
        return super().follow(graph, disturbed or rebooked)

    def nodes(self) -> Iterator[ValuationNode]:
        self.needed = set()
        for name, own in sorted(self.site.ledger.modelled.own.items()):
            if (state := self._graph.states.get(name)) and isinstance(state.node, ModelNode):
                self.needed |= {name, valuation_name(name)}
                yield ValuationNode(state.node, list(own.values()), self.site, self.risk)
