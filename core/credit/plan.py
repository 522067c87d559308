"""Discovers one currency's hazard curves from its CDS keys, and chooses the quotes of each."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from core.credit.risky_dates import RiskyLayout
from core.curves.plan import MarketPlan
from core.dates.cds_dates import following
from core.dates.days import to_date, to_day
from core.errors import InputError
from core.market.credit_keys import SENIOR_RECOVERY, CreditKey, Entity
from core.market.credit_terms import CreditSettings

MAX_TENORS = 60  # of one curve; a full real one has about 15

_PREFERRED = ("upfront", "quoted_spread", "par_spread")


class Default(NamedTuple):
    """A credit event. It is not settled until it has a ``recovery``. ``indices`` are others that hold it."""

    date: datetime.date
    recovery: float | None = None
    settlement_date: datetime.date | None = None
    indices: tuple[str, ...] = ()


class Pool(NamedTuple):
    """An index today. ``members`` are those that have not defaulted, where the config names them.

    ``defaulted`` is in order of date, and each has its place in ``recoveries``.
    """

    size: int
    members: tuple[str, ...]
    defaulted: tuple[str, ...]
    recoveries: tuple[float, ...]

    @property
    def lost(self) -> float:
        """The share of the original pool that defaults have cost."""
        return (len(self.defaulted) - sum(self.recoveries)) / self.size

    @property
    def factor(self) -> float:
        return max(1 - len(self.defaulted) / self.size, 0.0)


@dataclass(frozen=True, eq=False)
class HazardPlan:
    """One curve before it is solved. ``quotes`` are ordered by maturity, each with its running coupon.

    With ``risky`` dates it has more ``knots``, and so more hazards, than quotes.
    """

    entity: Entity
    quotes: tuple[CreditKey, ...]
    maturities: tuple[int, ...]
    coupons: tuple[float, ...]
    recovery_key: str | None
    unused: Mapping[str, str]
    risky: RiskyLayout | None = None

    @cached_property
    def name(self) -> str:
        return self.entity.text

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """Those of its CDS, and then of its recovery if that is quoted."""
        return (*(key.text for key in self.quotes), *filter(None, [self.recovery_key]))

    @cached_property
    def knots(self) -> tuple[int, ...]:
        """As in QuantLib, a hazard holds until the day after its contract's last payment."""
        return self.risky.knots if self.risky else _pillars(self.maturities)

    @cached_property
    def terms(self) -> tuple[tuple[float, ...], ...]:
        """By quote: its coupon, and whether it is an upfront, a quoted spread and a par spread."""
        return (
            self.coupons,
            *(tuple(float(key.style == style) for key in self.quotes) for style in _PREFERRED),
        )


class CreditPlan:
    """``defaults`` holds the events that have happened, by name. ``unused`` holds the quotes of no curve.

    ``expected`` gives the recovery of each name that has defaulted, as quoted, by seniority.
    """

    def __init__(
        self,
        keys: Iterable[CreditKey],
        values: Mapping[str, float],
        curves: MarketPlan,
        settings: CreditSettings,
        events: Mapping[str, Default],
    ) -> None:
        self.currency, self.today, self.settings = curves.currency, curves.context.today, settings
        self.discount = settings.discount.get(self.currency) or curves.usual_discount
        self.defaults = happened(events, self.today)
        self.unused: dict[str, str] = {}
        self.expected: dict[tuple[str, str], float] = {}
        self.watched: set[str] = set()
        quoted: dict[Entity, list[CreditKey]] = {}
        recoveries: dict[tuple[str, str], dict[str | None, str]] = {}
        for key in sorted(keys, key=lambda key: key.text):
            if event := self.defaults.get(key.entity.name):
                self.unused[key.text] = f"{key.entity.name} defaulted on {event.date}"
                if key.style == "recovery" and event.recovery is None:
                    self.expected[key.entity[:2]] = values[key.text]
                    self.watched.add(key.text)
            elif key.style == "recovery":
                recoveries.setdefault(key.entity[:2], {})[key.entity.clause] = key.text
                self.unused[key.text] = "no CDS is quoted that it would serve"
            else:
                quoted.setdefault(key.entity, []).append(key)
        self.curves: dict[str, HazardPlan] = {}
        self._recoveries = recoveries
        self._clauses: dict[tuple[str, str], dict[str | None, str]] = {}
        for entity, own in quoted.items():
            recovery = _by_clause(recoveries.get(entity[:2], {}), entity.clause)
            self.unused.pop(recovery or "", None)
            self.curves[entity.text] = self._planned(entity, own, recovery)
            self._clauses.setdefault(entity[:2], {})[entity.clause] = entity.text
        self._pools: dict[str, Pool | None] = {}

    def curve_of(self, entity: Entity) -> str:
        """With no curve of its clause, one of none serves; with no clause, the only curve does."""
        choices = self._clauses.get(entity[:2], {})
        if (name := _by_clause(choices, entity.clause)) is None:
            others = f"; give the clause of one of {', '.join(choices.values())}" if choices else ""
            raise InputError(f"there are no CDS quotes for {entity.text}{others}")
        return name

    def pool(self, name: str) -> Pool | None:
        """``None`` for a single name."""
        if name not in self._pools:
            self._pools[name] = pool_of(name, self.settings, self.defaults, self.expected)
        return self._pools[name]

    def recovery_key(self, entity: Entity) -> str | None:
        return _by_clause(self._recoveries.get(entity[:2], {}), entity.clause)

    def _planned(self, entity: Entity, keys: list[CreditKey], recovery: str | None) -> HazardPlan:
        usual, unused = self.settings.coupon_of(entity.name), {}
        chosen: dict[int, tuple[CreditKey, int]] = {}
        for key in sorted(
            keys, key=lambda key: (_PREFERRED.index(key.style), key.coupon not in (None, usual))
        ):
            end = self.settings.maturity(entity.name, key.term, self.today)
            if end <= self.today + 1:
                unused[key.text] = f"its contract ends on {to_date(end)}"
            elif rival := chosen.get(following(end)):
                unused[key.text] = f"{rival[0].text} has the same maturity, and comes first"
            elif len(chosen) >= MAX_TENORS:
                unused[key.text] = f"the curve has reached its limit of {MAX_TENORS} quotes"
            else:
                chosen[following(end)] = key, end
        ordered = [chosen[day] for day in sorted(chosen)]
        quotes, ends = [key for key, _ in ordered], [end for _, end in ordered]
        coupons = tuple(usual if key.coupon is None else key.coupon for key in quotes)
        own = self.settings.names.get(entity.name)
        ahead = [each for each in own.risky_dates if to_day(each.date) > self.today] if own else []
        risky = RiskyLayout(ahead, self.today, ends, _pillars(ends)) if ahead and ends else None
        unused = dict(sorted(unused.items()))
        return HazardPlan(entity, tuple(quotes), tuple(ends), coupons, recovery, unused, risky)


def happened(events: Mapping[str, Default], day: int) -> dict[str, Default]:
    """The events up to a day, in order of date, by the one spelling of their names."""
    ordered = sorted(events.items(), key=lambda item: (item[1].date, item[0]))
    return {name.upper(): each for name, each in ordered if to_day(each.date) <= day}


def pool_of(
    name: str,
    settings: CreditSettings,
    defaults: Mapping[str, Default],
    expected: Mapping[tuple[str, str], float],
) -> Pool | None:
    if not (index := settings.index(name)) or not index.size:
        return None
    listed = index.constituents
    own = {
        each: event
        for each, event in defaults.items()
        if (each in listed if listed else name in map(str.upper, event.indices))
    }
    recoveries = tuple(
        expected.get((each, "SNRFOR"), SENIOR_RECOVERY) if event.recovery is None else event.recovery
        for each, event in own.items()
    )
    return Pool(
        index.size,
        tuple(each for each in listed if each not in own),
        tuple(own)[: index.size],
        recoveries[: index.size],
    )


def _pillars(maturities: Iterable[int]) -> tuple[int, ...]:
    return tuple(following(day) + 1 for day in maturities)


def _by_clause(choices: Mapping[str | None, str], clause: str | None) -> str | None:
    if clause is None and len(choices) == 1:
        return next(iter(choices.values()))
    return choices.get(clause) or choices.get(None)
