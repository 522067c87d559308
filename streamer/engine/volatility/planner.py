"""Keeps each currency's surfaces and models in step with its vol quotes and its curves."""

from collections.abc import Iterator, Sequence
from typing import Any

from core.errors import Failure
from core.instruments.resolve import Resolver
from core.market.keys import QuoteKey
from core.market.vol_keys import VolKey
from core.models.coordinates import Coordinates
from core.models.settings import kind_of
from core.volatility.build import SurfaceSet
from core.volatility.plan import SurfacePlan, plan_surfaces
from streamer.config import Config
from streamer.engine.graph.evaluation import Graph
from streamer.engine.graph.node import Node, Sampler
from streamer.engine.market.inputs import Market
from streamer.engine.rates.curve_node import UnusedNode
from streamer.engine.rates.planner import Footings, RatesPlanner
from streamer.engine.volatility.model_node import ModelNode
from streamer.engine.volatility.surface_node import SurfaceNode


class VolatilityPlanner:
    """A ``Planner``, and the books' view of the surfaces. A surface's node has the surface's name."""

    samplers: Sequence[Sampler] = ()

    def __init__(self, config: Config, resolver: Resolver, rates: RatesPlanner) -> None:
        self._config = config
        self._resolver = resolver
        self._rates = rates
        self._footings = Footings(rates)
        self._configured = {name[:3] for name in config.models}
        self._plans: dict[str, list[SurfacePlan]] = {}

    def plan(self, market: Market, graph: Graph) -> bool:
        stale = market.quotes.reshaped_in(VolKey.asset)
        stale |= self._footings.changed(
            stale | (self._configured & market.quotes.reshaped_in(QuoteKey.asset))
        )
        for currency in sorted(stale):
            self._plans[currency] = self._replan(currency, market, graph)
        return bool(stale)

    def surfaces(self, currency: str, graph: Graph) -> SurfaceSet:
        plans = self._plans.get(currency, ())
        states = {plan.name: graph.states[plan.name] for plan in plans}
        return SurfaceSet(
            plans, {name: each.result or Failure(str(each.failure)) for name, each in states.items()}
        )

    def _replan(self, currency: str, market: Market, graph: Graph) -> list[SurfacePlan]:
        config, curves = self._config, self._rates.market_plan(currency)
        plans, homeless = plan_surfaces(market.quotes.live(VolKey.asset, currency), curves, config.surfaces)
        stale_after = config.stale_after.volatility
        nodes: list[Node[Any]] = [
            SurfaceNode(
                plan, self._rates.nodes(currency, plan.needs), curves.context, self._resolver, stale_after
            )
            for plan in plans
        ]
        nodes += self._models(currency, plans)
        if homeless:
            nodes.append(UnusedNode(f"{currency}-vols", homeless))
        graph.install(f"volatility/{currency}", nodes)
        return plans

    def _models(self, currency: str, plans: list[SurfacePlan]) -> Iterator[ModelNode]:
        config, quoted = self._config, [plan for plan in plans if plan.quotes]
        for name, settings in config.models_of(currency).items():
            if not (quoted or name in config.models):
                continue
            model, cold_every = kind_of(name)(settings), config.slow_lane.cold_every
            surfaces = tuple(plan.name for plan in quoted if settings.calibrate_to in ("both", plan.product))
            discount = self._rates.market_plan(currency).usual_discount
            if not surfaces and discount and not Coordinates(model.parameters, settings.bounds).free.any():
                yield ModelNode(
                    name, model, tuple(self._rates.nodes(currency, [discount])), discount, cold_every
                )
            elif quoted:
                yield ModelNode(name, model, surfaces, None, cold_every)
