"""Chooses the quotes of each pair's curve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from core.curves.interpolation import CurveShape
from core.curves.plan import MOST_UNUSED, MarketPlan
from core.curves.settings import matches
from core.dates.days import to_date
from core.dates.tenor import OVERNIGHT, Tenor
from core.errors import InputError
from core.fx.keys import FxKey
from core.fx.links import Links
from core.fx.pairs import Pair, Pairs, market_order
from core.fx.quoted import Quoted, quoted_forward, quoted_swap
from core.fx.resolve import FxResolver
from core.fx.spots import choose_spots
from core.market.conventions import Index

# Near-equal pillars of two markets give wild forwards.
_GAP_DAYS = 28


@dataclass(frozen=True, eq=False)
class PairPlan:
    """The curve of a pair's foreign currency under collateral in its other, before it is solved.

    It has a knot at the end of each of its ``quotes``. ``problem`` says why it has none. ``left_out`` holds
    those of the ``unused`` quotes that can be priced on it.
    """

    pair: Pair
    spot: FxKey
    quotes: tuple[Quoted, ...]
    shape: CurveShape | None
    unused: Mapping[str, str]
    problem: str | None = None
    left_out: tuple[Quoted, ...] = ()

    @property
    def needs(self) -> tuple[str, ...]:
        """The rate curves that its quotes read."""
        if self.shape is None:
            return ()
        return tuple(sorted({self.shape.discount}.union(*(each.indices for each in self.quotes))))


@dataclass(frozen=True, eq=False)
class FxPlan:
    """``unused`` holds the quotes of no curve."""

    links: Links
    curves: tuple[PairPlan, ...]
    unused: Mapping[str, str]


def plan_fx(keys: Iterable[FxKey], pairs: Pairs, rates: Mapping[str, MarketPlan], today: int) -> FxPlan:
    """``rates`` holds the plans of the currencies that have curves."""
    keys = sorted(keys, key=lambda key: key.text)
    spots, unused = choose_spots(keys)
    discounts = {currency: name for currency, plan in rates.items() if (name := plan.usual_discount)}
    curves = {
        each.shape.name
        for plan in rates.values()
        for group in plan.groups
        for each in group
        if each.instruments
    }
    by_pair: dict[tuple[str, str], list[FxKey]] = {}
    for key in keys:
        if key.kind != "spot" and key.text not in unused:
            by_pair.setdefault(market_order(key.first, key.second), []).append(key)
    plans = []
    for both, own in sorted(by_pair.items()):
        pair = pairs.of(*both)
        if pair.problem or both not in spots:
            unused |= {key.text: pair.problem or f"there is no quote FX/RATE/{pair.name}" for key in own}
        else:
            plans.append(_Choice(pairs, pair, discounts, curves, today).plan(own, spots[both]))
    used = tuple(spots[each] for each in sorted(spots))
    # A pair whose quotes give no curve is still linked by it, so that its basis never passes for zero.
    return FxPlan(
        Links(today, pairs, discounts, used, tuple(each.pair for each in plans)), tuple(plans), unused
    )


class _Choice:
    def __init__(
        self, pairs: Pairs, pair: Pair, discounts: dict[str, str], curves: set[str], today: int
    ) -> None:
        self._resolver = FxResolver(pairs)
        self._pair = pair
        self._discounts = discounts
        self._curves = curves
        self._today = today
        self._unused: dict[str, str] = {}

    def plan(self, keys: list[FxKey], spot: FxKey) -> PairPlan:
        pair, settings = self._pair, self._pair.settings
        if pair.collateral not in self._discounts:
            problem = f"there is no {pair.collateral} curve to discount on"
            return PairPlan(pair, spot, (), None, {key.text: problem for key in keys}, problem)
        dated = list(filter(None, map(self._dated, keys)))
        offered = [each for each in dated if each.key.text not in self._unused]
        chosen: dict[int, Quoted] = {}
        for each in offered if settings.quotes is not None else self._by_default(offered):
            if (taken := chosen.setdefault(each.end, each)) is not each:
                self._unused[each.key.text] = f"it ends on {to_date(each.end)}, as {taken.key.text} does"
        if not chosen:
            text, reason = min(self._unused.items())
            return PairPlan(
                pair, spot, (), None, self._unused, f"no quote can be used, such as {text}: {reason}"
            )
        discount = self._discounts[pair.collateral]
        index = _curve_index(self._resolver.pairs.conventions.index(discount), pair)
        shape = CurveShape(index, settings.interpolation, self._today, tuple(sorted(chosen)), discount)
        used = tuple(chosen[day] for day in shape.knots)
        left_out = tuple(each for each in dated if each.key.text in self._unused)[:MOST_UNUSED]
        return PairPlan(pair, spot, used, shape, self._unused, None, left_out)

    def _dated(self, key: FxKey) -> Quoted | None:
        settings = self._pair.settings
        if matches(key.text, settings.exclude):
            self._unused[key.text] = "the config excludes it"
        elif settings.quotes is not None and not matches(key.text, settings.quotes):
            self._unused[key.text] = "it is not among the config's quotes for this pair"
        try:
            if key.kind == "basis":
                swap = quoted_swap(key, self._resolver, self._discounts, self._today)
                if missing := set(swap.indices) - self._curves:
                    raise InputError(f"{min(missing)} has no quotes")
                return swap
            if (
                isinstance(key.term, Tenor)
                and key.term.unit == "D"
                and key.text not in (settings.quotes or ())
            ):
                raise InputError("feeds count days from today or from spot; quote ON, TN and SN, or list it")
            return quoted_forward(key, self._pair, self._today)
        except InputError as error:
            self._unused.setdefault(key.text, str(error))
            return None

    def _by_default(self, offered: list[Quoted]) -> list[Quoted]:
        """One line of basis swaps, and one of forwards up to the first of those."""
        swaps = self._best_line([each for each in offered if each.trade])
        forwards = self._best_line([each for each in offered if not each.trade])
        if not swaps:
            return forwards
        first = min(swaps, key=lambda each: each.end)
        for each in forwards:
            if each.end > first.end - _GAP_DAYS:
                self._unused[each.key.text] = f"the basis swaps take over, from {first.key.text}"
        return [each for each in forwards if each.key.text not in self._unused] + swaps

    def _best_line(self, offered: list[Quoted]) -> list[Quoted]:
        def rank(key: FxKey) -> tuple[object, ...]:
            usual = self._pair.collateral if key.kind == "basis" else self._pair.first
            return -key.tenors.count(OVERNIGHT), key.first != usual, key.line

        best = min((each.key for each in offered), key=rank, default=None)
        for each in offered:
            if best and each.key.line != best.line:
                self._unused[each.key.text] = f"the curve takes {best.line}/* instead"
        return [each for each in offered if each.key.text not in self._unused]


@lru_cache(maxsize=256)  # indices compare by identity, and a new plan's shape must equal the old one's
def _curve_index(discount: Index, pair: Pair) -> Index:
    """A curve takes its name from an index, so this one gets a copy of its collateral's."""
    return replace(discount, name=pair.curve, currency=pair.foreign)
