"""The numbers of books and of trades, in the form that all families of trades share."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import compress
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from msgspec import Struct

from core.arrays import Floats
from core.credit.build import HazardSet
from core.curves.curve_set import CurveSet
from core.market.credit_keys import parse_credit_key
from core.tranches.build import PoolMarket
from core.volatility.build import SurfaceSet

SMALLEST_RISK = 1e-9  # that a ladder lists beyond its rate buckets


class Objects(Protocol):
    """Every market object of every currency, by its node's name."""

    @property
    def quotes(self) -> Mapping[str, float]: ...

    def result(self, name: str) -> Any:
        """Its last good one, or ``None``."""

    def failure(self, name: str) -> str:
        """Why it has no result."""

    def is_current(self, name: str) -> bool:
        """Whether a slow node's result is of the market as it stands."""

    def curves(self, currency: str) -> CurveSet | None:
        """The same object until one of them changes."""

    def curve_nodes(self, currency: str, curves: Iterable[str] | None = None) -> frozenset[str]:
        """Of the named curves, or of all that the currency has."""

    def hedge_trade(self, key: str, notional: float) -> Struct | None:
        """The trade behind a quote of an optional family, if it has one."""


class Markets(NamedTuple):
    """All that one currency's trades are valued on."""

    curves: CurveSet
    surfaces: SurfaceSet = SurfaceSet()
    hazards: HazardSet | None = None
    pools: Mapping[str, PoolMarket] = MappingProxyType({})
    others: Objects | None = None

    @property
    def objects(self) -> Objects:
        assert self.others is not None, "the optional families are valued by the engine"
        return self.others

    def hedge_trade(self, key: str, notional: float) -> Struct | None:
        """The trade behind a used quote, struck at that quote. Its id and book are the key."""
        for surface in self.surfaces.values():
            if key in surface.plan.keys:
                return surface.hedge_trade(surface.plan.keys.index(key), notional)
        for _, losses, _ in self.pools.values():
            if losses and key in losses.plan.keys:
                return losses.hedge_trade(losses.plan.keys.index(key), notional)
        if (credit := parse_credit_key(key)) and self.hazards:
            curve = self.hazards[credit.entity.text]
            return curve.hedge_trade(curve.plan.keys.index(key), notional)
        if key in self.curves.columns or key in self.curves.plan.listed:
            return self.curves.hedge_trade(key, notional)
        return self.objects.hedge_trade(key, notional)


class QuoteRisk(NamedTuple):
    """A book's risk to one object beyond the curves: its buckets, their ``total``, and the notionals to buy.

    The ``total`` of bonds leaves out floating ones' margins.
    A hazard curve's also has the PV change for 0.0001 of recovery, and for each name's default today.
    ``sides`` name a positive and a negative notional, which is in ``currency`` if that is not the book's.
    ``factors`` are the PV's derivatives by a model's factors. ``steps`` holds the move of a key's
    ``ladder_steps`` that its entry is for, where that is not one.
    """

    source: str
    measure: Literal["vega", "cs01", "tranches", "rates", "bonds", "inflation", "fx"]
    total: float
    ladder: Mapping[str, float]
    hedges: Mapping[str, float]
    recovery: float = 0.0
    jumps: Mapping[str, float] = MappingProxyType({})
    sides: tuple[str, str] = ("buy", "sell")
    currency: str | None = None
    factors: Mapping[str, float] = MappingProxyType({})
    steps: Mapping[str, float] = MappingProxyType({})

    def plus(self, other: "QuoteRisk") -> "QuoteRisk":
        """Of the same source."""
        summed: dict[str, Any] = {
            "total": self.total + other.total,
            "recovery": self.recovery + other.recovery,
        }
        for name in ("ladder", "hedges", "jumps", "factors"):
            one, two = getattr(self, name), getattr(other, name)
            summed[name] = {key: one.get(key, 0.0) + two.get(key, 0.0) for key in (*one, *two)}
        return self._replace(steps={**self.steps, **other.steps}, **summed)


# Of futures that no live curve takes. Risks of one source are summed, so no key stands twice in a ladder.
FUTURES_RISK = QuoteRisk("futures", "rates", 0.0, {}, {})


class Ratios(NamedTuple):
    """A book's tranches on one index. ``notionals`` are positive where protection is bought.

    ``equivalents`` is (3, trades): the notional of protection on the index to ``maturity`` that moves as each
    does, by the copula, by least variance and by regression. NaN is where one is not known.
    ``index_value`` is the PV of a unit of that, and ``index_ladder`` their buckets on the index's own quotes.
    """

    index_name: str
    maturity: int
    ids: list[str]
    notionals: Floats
    equivalents: Floats
    index_value: float
    index_ladder: Mapping[str, float]


class Note(NamedTuple):
    """Why numbers that are given need care."""

    code: Literal[
        "extrapolated",
        "expired_option",
        "pending_recovery",
        "lagging_model",
        "fit_failed",
        "discount_fallback",
    ]
    detail: str


class BookValue(NamedTuple):
    """One book's priced trades. ``ladder`` and ``hedges`` follow the curve set's ``keys_used``.

    ``last_days`` holds, for each curve that the trades read, the last day on which they do.
    ``errors`` and ``estimated`` are by trade id: why it has no price, and which fixing it estimates.
    ``sources`` names the objects beyond the curves that the trades read or lack.
    ``gamma`` is the change in the sum of the outright buckets when all those quotes rise by a basis point.
    ``standard_error`` is the sum of its simulated trades', which share their paths.
    """

    pv: float
    ladder: Floats
    hedges: Floats
    trades: int
    errors: Mapping[str, str]
    estimated: Mapping[str, str]
    last_days: Mapping[str, int]
    discount_curves: Collection[str]
    sources: frozenset[str] = frozenset()
    risks: tuple[QuoteRisk, ...] = ()
    notes: tuple[Note, ...] = ()
    gamma: float | None = None
    ratios: tuple[Ratios, ...] = ()
    standard_error: float = 0.0

    def plus(self, other: "BookValue") -> "BookValue":
        """The two parts of a book together, with this one's gamma."""
        risks = {risk.source: risk for risk in self.risks}
        for risk in other.risks:
            risks[risk.source] = risks[risk.source].plus(risk) if risk.source in risks else risk
        return BookValue(
            self.pv + other.pv,
            self.ladder + other.ladder,
            self.hedges + other.hedges,
            self.trades + other.trades,
            {**self.errors, **other.errors},
            {**self.estimated, **other.estimated},
            furthest(self.last_days, other.last_days),
            {*self.discount_curves, *other.discount_curves},
            self.sources | other.sources,
            tuple(risks.values()),
            tuple(dict.fromkeys(self.notes + other.notes)),
            self.gamma,
            self.ratios + other.ratios,
            self.standard_error + other.standard_error,
        )


class TradeValues(NamedTuple):
    """Columns with an entry for each trade. ``pv`` is NaN exactly where there is an ``error``.

    ``par`` is NaN there too, and where the trade has no rate left to pay. ``upfront`` and ``accrued`` are
    those of credit trades and bonds. ``extra`` holds further columns of the prices topic, by name.
    """

    id: list[str]
    pv: Floats
    par: Floats
    error: list[str | None]
    upfront: Floats | None = None
    accrued: Floats | None = None
    extra: Mapping[str, Floats] = MappingProxyType({})

    def column(self, name: str) -> Floats:
        """``upfront``, ``accrued`` or one of ``extra``, as NaN where there is none."""
        values: Floats | None = getattr(self, name, self.extra.get(name))
        return np.full(len(self.id), np.nan) if values is None else values

    @classmethod
    def joined(cls, parts: Sequence["TradeValues"]) -> "TradeValues":
        if len(parts) == 1:
            return parts[0]
        names = {"upfront", "accrued", *(name for part in parts for name in part.extra)}
        columns = {name: np.concatenate([part.column(name) for part in parts]) for name in names}
        return cls(
            [each for part in parts for each in part.id],
            np.concatenate([part.pv for part in parts]),
            np.concatenate([part.par for part in parts]),
            [each for part in parts for each in part.error],
            columns.pop("upfront"),
            columns.pop("accrued"),
            columns,
        )


def furthest(*last_days: Mapping[str, int]) -> dict[str, int]:
    """The latest day for each curve."""
    return dict(sorted(item for each in last_days for item in each.items()))


def summed_jumps(risks: Sequence[QuoteRisk]) -> dict[str, float]:
    jumps: dict[str, float] = {}
    for risk in risks:
        for name, jump in risk.jumps.items():
            jumps[name] = jumps.get(name, 0.0) + jump
    return jumps


def listed_risk(keys: Sequence[str], values: Floats) -> dict[str, float]:
    """Of an object's many quotes, only those that bear on the book."""
    listed = ~(np.abs(values) < SMALLEST_RISK)
    return dict(zip(compress(keys, listed.tolist()), values[listed].tolist(), strict=True))
