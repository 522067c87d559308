"""Keeps each currency's surfaces and models in step with its vol quotes and its curves."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from core.curves.plan import MarketPlan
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
from streamer.engine.rates import RatesPlanner
from streamer.engine.surface_node import SurfaceNode


class _Currency(NamedTuple):
    """``footing`` is all that its plans took from the curves' plan."""

    curves: MarketPlan
    footing: object
    plans: list[SurfacePlan]


class VolatilityPlanner:
    """A ``Planner``, and the books' view of the surfaces. A surface's node has the surface's name."""

    samplers: Sequence[Sampler] = ()

    def __init__(self, config: Config, resolver: Resolver, rates: RatesPlanner) -> None:
        self._config = config
        self._resolver = resolver
        self._rates = rates
        self._currencies: dict[str, _Currency] = {}

    def plan(self, market: Market, graph: Graph) -> bool:
        reshaped = {currency for asset, currency in market.quotes.reshaped if asset == VolKey.asset}
        planned = False
        for currency in sorted(reshaped.union(self._currencies)):
            curves, known = self._rates.market_plan(currency), self._currencies.get(currency)
            if known and currency not in reshaped and known.curves is curves:
                continue
            footing = self._rates.footing(currency)
            if known and currency not in reshaped and known.footing == footing:
                plans = known.plans
            else:
                plans, planned = self._replan(currency, market, graph), True
            self._currencies[currency] = _Currency(curves, footing, plans)
        return planned

    def nodes(self, currency: str) -> list[str]:
        return (
            [plan.name for plan in self._currencies[currency].plans] if currency in self._currencies else []
        )

    def surfaces(self, currency: str, graph: Graph) -> SurfaceSet:
        states = {name: graph.states[name] for name in self.nodes(currency)}
        built = {name: state.result or Failure(str(state.failure)) for name, state in states.items()}
        return SurfaceSet(self._currencies[currency].plans if states else (), built)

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
