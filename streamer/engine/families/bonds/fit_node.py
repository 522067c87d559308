"""The node of one fitted curve."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from core.curves.calibration import Calibration
from core.curves.interpolation import CurveShape
from core.curves.rows import Levels
from core.curves.selection import MAX_QUOTES
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import add_months, to_date
from core.errors import Failure
from core.fitted.curve import FittedCurve
from core.fitted.settings import Fitting, node_name
from core.fitted.solver import Fitter
from core.fitted.targets import Targets
from streamer.engine.graph.node import Node, Published
from streamer.engine.rates.curve_node import listed_unused
from streamer.messages.outputs import Fit
from streamer.messages.status import Reason

_FIRST_MONTHS = (0, 1, 3, 6, 9)  # of the published dates; then there is one a year


class Chosen(NamedTuple):
    """The quotes of a fit, and the live curves that they read. ``compile`` takes those curves' shapes."""

    keys: tuple[str, ...]
    unused: dict[str, str]
    needs: tuple[str, ...]
    compile: Callable[[Mapping[str, CurveShape]], Targets]


class FitNode(Node[FittedCurve]):
    kind = "fitted_curve"

    def __init__(
        self, fit: Fitting, chosen: Chosen, today: int, curve_nodes: frozenset[str], stale_after: float
    ) -> None:
        self.name, self.quotes, self.upstream = node_name(fit.name), chosen.keys, tuple(sorted(curve_nodes))
        self.stale_after = stale_after
        self._settings, self._chosen, self._today = fit.settings, chosen, today
        self._fitter: Fitter | None = None

    def compute(
        self, quotes: Mapping[str, float], upstream: Mapping[str, Calibration], previous: FittedCurve | None
    ) -> FittedCurve | Failure:
        if not self.quotes:
            return Failure("it has no quotes that can be used")
        if len(self.quotes) > MAX_QUOTES:
            return Failure(f"it has {len(self.quotes)} quotes, and may have {MAX_QUOTES}; exclude some")
        curves = {name: curve for each in upstream.values() for name, curve in each.curves.items()}
        if missing := [name for name in self._chosen.needs if name not in curves]:
            return Failure(f"it needs the curve {missing[0]}, which is not built")
        live = Levels.of(curves, self._chosen.needs)
        if self._fitter is None or not self._fitter.targets.layout.matches(live.layout):
            self._fitter = Fitter(self._settings, self._chosen.compile(live.layout.shapes))
        return self._fitter.fit(np.array([quotes[key] for key in self.quotes]), live, previous)

    def keeps(self, result: FittedCurve) -> bool:
        return result.targets.today == self._today and bool(self.quotes)

    def caveats(self, result: FittedCurve) -> tuple[Reason, ...]:
        reasons = [
            Reason("estimated_fixing", f"{self.name} estimates {each}") for each in result.targets.estimated
        ]
        worst, tolerance = int(np.abs(result.errors).argmax()), self._settings.tolerance
        if not abs(result.errors[worst]) <= tolerance:
            missed = f"{result.targets.keys[worst]} by more than its tolerance of {1e4 * tolerance:g} bp"
            reasons.append(Reason("fit_failed", f"{self.name} misses {missed}"))
        return tuple(reasons)

    def publish(self, result: FittedCurve | None) -> list[Published]:
        values: dict[str, Any] = {"method": self._settings.method}
        fit = Fit(None)
        if result is not None:
            values |= result.form.published(result.parameters) | self._points(result)
            values["implied"] = result.targets.quoted(result.implied).tolist()
            errors = result.errors.tolist()
            fit = Fit(max(map(abs, errors)), result.targets.keys, result.quotes.tolist(), errors)
        return [Published(self.name, self.kind, values, fit, listed_unused(self._chosen.unused))]

    def _points(self, curve: FittedCurve) -> dict[str, Any]:
        """Zero rates are from today's factor, and a forward is over the day that starts at its date."""
        months = np.append(_FIRST_MONTHS, np.arange(12, (curve.last_day - self._today) // 30, 12))
        days = add_months(np.full(len(months), self._today), months)
        days = np.append(days[days < curve.last_day], curve.last_day)
        logs, later = curve.log_discount(np.append(days, days + 1)).reshape(2, -1)
        forward = DAYS_PER_YEAR * (logs - later)
        zero = DAYS_PER_YEAR * (logs[0] - logs[1:]) / (days[1:] - self._today)
        return {
            "dates": [str(to_date(day)) for day in days.tolist()],
            "discount": np.exp(logs).tolist(),
            "zero": [float(forward[0]), *zero.tolist()],
            "forward": forward.tolist(),
        }
