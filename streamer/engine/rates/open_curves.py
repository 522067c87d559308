"""Each curve as it was built at the day's open."""

from collections import defaultdict
from datetime import date

import msgspec

from core.curves.build import build_curves
from core.curves.curve_set import CurveSet
from core.dates.days import to_date
from core.market.keys import QuoteKey
from core.portfolio.values import Objects
from streamer.config import Config
from streamer.engine.graph.evaluation import guarded
from streamer.engine.market.inputs import Market
from streamer.engine.rates.convexity import FittedConvexity
from streamer.engine.rates.curve_node import curve_dates, curve_rates
from streamer.messages.outputs import CurvePoints


class OpenCurves:
    """They are taken once a day, and again when the currency gains a key."""

    def __init__(self, config: Config, market: Market, convexity: FittedConvexity, objects: Objects) -> None:
        self._objects = objects
        self._config = config
        self._market = market
        self._convexity = convexity
        self._built: dict[str, tuple[object, dict[str, CurvePoints]]] = {}

    def of(self, name: str) -> CurvePoints | msgspec.UnsetType:
        market, currency = self._market, name[:3]
        keys = market.quotes.seen.get((QuoteKey.asset, currency), {})
        if self._built.get(currency, (None,))[0] != (basis := (market.open_day, len(keys))):
            built = guarded(
                self._build,
                currency,
                {key: market.quotes.open[key] for key in keys if key in market.quotes.open},
            )
            self._built[currency] = basis, built if isinstance(built, dict) else {}
        return self._built[currency][1].get(name, msgspec.UNSET)

    def _build(self, currency: str, quotes: dict[str, float]) -> dict[str, CurvePoints]:
        curves = self._live(currency, quotes) or self._solved(currency, quotes)
        points = {}
        for name, curve in curves.items():
            rates = curve_rates(curve)
            points[name] = CurvePoints(curve_dates(curve.shape), rates.get("zero", []), rates["forward"])
        return points

    def _live(self, currency: str, quotes: dict[str, float]) -> CurveSet | None:
        """The graph's own curves, if nothing has moved since the open."""
        market, curves = self._market, self._objects.curves(currency)
        now = {
            key.text: market.quotes.values[key.text] for key in market.quotes.live(QuoteKey.asset, currency)
        }
        if not curves or curves.failures or (market.today, now) != (market.open_day, quotes):
            return None
        solved = [value for each in curves.calibrations for value in each.quotes.tolist()]
        return curves if solved == list(map(quotes.get, curves.keys_used)) else None

    def _solved(self, currency: str, quotes: dict[str, float]) -> CurveSet:
        fixings: dict[str, dict[date, float]] = defaultdict(dict)
        for (index, day), value in self._market.fixed.items():
            if index.startswith(currency):
                fixings[index][to_date(day)] = value
        return build_curves(
            to_date(self._market.open_day),
            currency,
            quotes,
            fixings=fixings,
            settings=self._convexity.settings,
            conventions=self._config.conventions,
        )
