"""Chooses the quotes of an index curve, and holds the solved curve with the way back to them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats, Ints
from core.curves.curve import Curve
from core.curves.group import BASIS_POINT
from core.dates.days import LAST_DATE, add_months, day_number, month_start, to_date
from core.errors import InputError, some
from core.inflation.curve import MONTHS, IndexCurve, IndexShape, solve
from core.inflation.keys import MONTH_NAMES, InflationKey, season_keys
from core.inflation.references import History, month_name, parts, reference
from core.inflation.settings import PriceIndex, lag_months
from core.inflation.trades import ZeroCouponSwap
from core.market.conventions import Conventions
from core.market.fixings import Fixings


def no_swaps(name: str) -> str:
    return f"there is no usable quote like ZC_INFLATIONSWAP/RATE/{name}/10Y to build its curve from"


def year_on_year_source(name: str) -> str:
    """The name that the index's year-on-year swaps add to their book's sources."""
    return f"{name}-year-on-year"


class IndexPlan:
    """One index on one date. ``swaps`` and ``seasons`` are the keys that it uses, and ``unused`` the others.

    Where it has no ``shape``, ``problem`` says why. ``doubt`` is set if its seasonal quotes have gaps.
    ``left_out`` holds the year-on-year quotes that can be priced on it, by term.
    """

    def __init__(
        self,
        name: str,
        index: PriceIndex,
        keys: Iterable[InflationKey],
        today: int,
        fixings: Fixings,
        conventions: Conventions,
    ) -> None:
        self.name, self.index, self.today = name, index, today
        self.history = History.on(today, name, fixings.monthly(name))
        self.unused: dict[str, str] = {}
        self.doubt: str | None = None
        keys = sorted(keys, key=lambda key: (key.months, key.days))
        self.seasons = self._seasons([key.text for key in keys if not key.months])
        calendar, self._lag = conventions.calendar(index.calendar), lag_months("lag", index.lag)
        self.start = calendar.shift(calendar.adjust(today), index.spot_lag)
        self.calendar = calendar
        usable = [key for key in keys if key.months and self._is_usable(key)]
        used, yearly = ([key for key in usable if key.year_on_year == each] for each in (False, True))
        self.unused |= dict.fromkeys((key.text for key in yearly), "zero-coupon swaps build the curve")
        self.left_out = tuple(key for key in yearly if key.months % MONTHS == 0)
        self.swaps = tuple(key.text for key in used)
        months = np.array([key.months for key in used], np.int64)
        self.ends = add_months(np.full(len(used), self.start), months)
        self.pays = calendar.adjust(self.ends, index.roll)
        self.problem = self._problem()
        self.shape: IndexShape | None = None
        if self.problem is None:
            start, ends = int(self.references(np.array([self.start]))[0]), self.references(self.ends)
            self.shape = IndexShape(self.history, start, ends, months / MONTHS, index.interpolation)

    def references(self, days: Ints) -> Ints:
        """As its quoted swaps read them."""
        return reference(days, self._lag, self.index.interpolated)

    def solved(self, quotes: Mapping[str, float]) -> "IndexMarket":
        if self.shape is None:
            raise InputError(self.problem)
        factors = [quotes[key] for key in self.seasons] or self.index.seasonality or np.ones(MONTHS)
        rates = np.array([quotes[key] for key in self.swaps])
        return IndexMarket(self, solve(self.shape, rates, np.array(factors)))

    def _seasons(self, quoted: list[str]) -> tuple[str, ...]:
        wanted = season_keys(self.name)
        if self.index.seasonality:
            self.unused |= dict.fromkeys(quoted, f"inflation.{self.name}.seasonality stands in their place")
        elif len(quoted) == MONTHS:
            return wanted
        elif quoted:
            absent = some(
                [month for month, key in zip(MONTH_NAMES, wanted, strict=True) if key not in quoted]
            )
            self.doubt = f"{self.name} has no seasonal factor for {absent}, so it uses none"
            self.unused |= dict.fromkeys(quoted, self.doubt)
        return ()

    def _is_usable(self, key: InflationKey) -> bool:
        end = add_months(self.start, key.months)
        if end > day_number(LAST_DATE):
            self.unused[key.text] = f"it ends after {LAST_DATE}"
        elif parts(self.references(np.array([end])))[1][0] <= max(self.history.last, self.history.due):
            self.unused[key.text] = "the index at its end is already published"
        return key.text not in self.unused

    def _problem(self) -> str | None:
        history = self.history
        if not self.swaps:
            return no_swaps(self.name)
        lacking = history.lacking(self.references(np.append(self.start, self.ends)))
        month = int(lacking.max()) if history.last >= 0 or lacking.max() >= 0 else history.due
        if month < 0:
            return None
        return (
            f"the fixing of {month_name(month)}, which its swaps start from, is missing; "
            f"send it dated {to_date(month_start(month))}"
        )


@dataclass(frozen=True, eq=False)
class IndexMarket:
    """The result of an index's node."""

    plan: IndexPlan
    curve: IndexCurve
    _deltas: dict[Curve, Floats] = field(default_factory=dict)

    def levels(self, days: Ints) -> Floats:
        """The reference index of each day, as the quoted swaps read it."""
        return self.curve.levels(self.plan.references(days))

    def swap_deltas(self, discount: Curve) -> Floats:
        """What paying fixed on a unit of each quoted swap gains today, for a basis point in its quote."""
        if discount not in self._deltas:
            self._deltas.clear()
            years, quotes = self.curve.shape.years, self.curve.quotes
            at_end = BASIS_POINT * years * (1 + quotes) ** (years - 1)
            self._deltas[discount] = at_end * np.exp(discount.interpolated(self.plan.pays))
        return self._deltas[discount]

    def hedge_trade(self, key: str, notional: float) -> ZeroCouponSwap | None:
        """The swap behind a quote, struck at it. A positive notional receives fixed."""
        plan = self.plan
        if key not in plan.swaps:
            return None
        place = plan.swaps.index(key)
        return ZeroCouponSwap(
            id=key,
            book=key,
            index=plan.name,
            side="receive" if notional > 0 else "pay",
            notional=abs(notional),
            rate=float(self.curve.quotes[place]),
            start=str(to_date(plan.start)),
            end=str(to_date(int(plan.ends[place]))),
        )
