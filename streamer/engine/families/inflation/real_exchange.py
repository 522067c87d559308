"""The nodes of the real exchange rates that the config names."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from msgspec import to_builtins

from core.dates.days import to_date
from core.errors import Failure, InputError
from core.fx.book_risk import no_basis
from core.fx.market import MARKET_NODE
from core.fx.pairs import shared_pairs
from core.fx.spots import spot_node
from core.inflation.position import Linkage
from core.inflation.resolve import linkage
from core.inflation.settings import months_of, price_index
from core.inflation.sheet import Model
from core.instruments.context import FlowContext
from core.instruments.sheet import no_curve
from core.real_exchange.economies import joined, two_economies
from core.real_exchange.rates import RealCurve, RealRates
from core.real_exchange.settings import Joined, RealExchange, RealPairs
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.node import Node, Published
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason


class RealExchangeNode(Node[RealRates]):
    kind = "real_exchange"

    def __init__(
        self, indices: tuple[str, str], curve: RealCurve, link: RealExchange | None, spots: Iterable[str]
    ) -> None:
        self.name = "-".join(indices)
        self.upstream = (*indices, MARKET_NODE, *spots)
        self._curve = curve
        self._fixed = {name: each for name, each in to_builtins(link or {}).items() if name != "tenors"}
        self._dates = [str(to_date(day)) for day in curve.days.tolist()]

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Any], previous: RealRates | None
    ) -> RealRates | Failure:
        if missing := [name for name in self.upstream[:3] if name not in upstream]:
            return Failure(no_curve(missing[0]))
        return self._curve.on(*(upstream[name] for name in self.upstream[:3]))

    def caveats(self, result: RealRates) -> tuple[Reason, ...]:
        unquoted = (Reason("discount_fallback", no_basis(pair)) for pair in sorted(result.unquoted))
        return (*unquoted, *(Reason(*each) for each in result.beyond))

    def publish(self, result: RealRates | None) -> list[Published]:
        if result is None:
            return [Published(self.name, self.kind, {"dates": [], "forward": []}, Fit(None), [])]
        curve, (spot, *forward) = self._curve, result.real.tolist()
        values: dict[str, Any] = {
            "spot": spot,
            "spot_date": self._dates[0],
            "fx_spot": float(result.fx[0]),
            "dates": self._dates[1:],
            "forward": forward,
            "fx_forward": result.fx[1:].tolist(),
            "real_rate_spread": (np.log(result.real[1:] / spot) / curve.years).tolist(),
        }
        if curve.convexity is not None and curve.vols is not None:
            expected = result.real[1:] * np.exp(curve.convexity)
            values |= self._fixed | {
                "expected": expected.tolist(),
                "swap_rates": ((expected / spot) ** (1 / curve.years) - 1).tolist(),
                "vols": curve.vols.tolist(),
            }
        return [Published(self.name, self.kind, values, Fit(0.0), [])]


class RealExchangePlanner(FamilyPlanner):
    """Raises ``InputError`` on pairs that the rest of the config contradicts."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        sections = site.config.sections
        if absent := [name for name in ("inflation", "fx") if name not in sections]:
            raise InputError(f"real_exchange needs [{absent[0]}] in the config too")
        self._links: RealPairs = sections["real_exchange"]
        self._pairs = shared_pairs(site.config.conventions, sections["fx"])
        self._checked: dict[tuple[str, str], tuple[Linkage, Linkage, Joined | None]] = {}
        for names in self._links:
            try:
                self._checked[names] = self._check(*names)
            except InputError as error:
                raise InputError(f"real_exchange.{'-'.join(names)}: {error}") from None

    def nodes(self) -> Iterator[Node[Any]]:
        market = self.site.market
        keys = (key for each in market.quotes.currencies("fx") for key in market.quotes.live("fx", each))
        spots = sorted({spot_node(key) for key in keys if key.kind == "spot"})
        for names, (home, abroad, settings) in self._checked.items():
            months = np.array([months_of("tenors", each) for each in self._links[names].tenors])
            pair, context = (
                self._pairs.of(home.currency, abroad.currency),
                FlowContext(market.today, market.fixings),
            )
            model: Model | None = two_economies(settings) if settings else None
            curve = RealCurve(home, abroad, pair, months, context, model)
            yield RealExchangeNode(names, curve, settings.link if settings else None, spots)

    def _check(self, home: str, abroad: str) -> tuple[Linkage, Linkage, Joined | None]:
        indices = self.site.config.sections["inflation"]
        own, theirs = (linkage(*price_index(name, indices), None, None, False) for name in (home, abroad))
        if own.currency == theirs.currency:
            raise InputError(f"both indices are in {own.currency}; a real exchange rate needs two currencies")
        if problem := self._pairs.of(own.currency, theirs.currency).problem:
            raise InputError(problem)
        if not any(self._links.get(each, RealExchange()).fx_vol for each in ((home, abroad), (abroad, home))):
            return own, theirs, None
        two_economies(settings := joined(home, abroad, indices, self._links))
        return own, theirs, settings
