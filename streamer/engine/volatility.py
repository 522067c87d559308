"""Keeps each currency's surfaces and models in step with its vol quotes and its curves."""

from collections.abc import Iterator, Sequence
from typing import Any

from core.curves.solver import Failure
from core.instruments.resolve import Resolver
from core.market.vol_keys import VolKey
from core.volatility.build import SurfaceSet
from core.volatility.plan import SurfacePlan, plan_surfaces
from streamer.config import Config
from streamer.engine.curve_node import UnusedNode
from streamer.engine.graph import Graph
from streamer.engine.market import Market
from streamer.engine.model_node import ModelNode
from streamer.engine.node import Node, Sampler
from streamer.engine.rates import Footings, RatesPlanner
from streamer.engine.surface_node import SurfaceNode


class VolatilityPlanner:
    """A ``Planner``, and the books' view of the surfaces. A surface's node has the surface's name."""

    samplers: Sequence[Sampler] = ()

    def __init__(self, config: Config, resolver: Resolver, rates: RatesPlanner) -> None:
        self._config = config
        self._resolver = resolver
        self._rates = rates
        self._footings = Footings(rates)
        self._plans: dict[str, list[SurfacePlan]] = {}

    def plan(self, market: Market, graph: Graph) -> bool:
        stale = market.quotes.reshaped_in(VolKey.asset)
        stale |= self._footings.changed(stale)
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
        for name, settings in self._config.models_of(currency).items():
            quoted = [plan for plan in plans if plan.quotes]
            surfaces = tuple(plan.name for plan in quoted if settings.calibrate_to in ("both", plan.product))
            if quoted:
                yield ModelNode(name, settings, surfaces, self._config.slow_lane.cold_every)
