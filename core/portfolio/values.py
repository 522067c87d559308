"""The numbers of books and of trades, in the form that all families of trades share."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.build import HazardSet
from core.curves.curve_set import CurveSet
from core.instruments.catalogue import AnyTrade
from core.market.credit_keys import parse_credit_key
from core.tranches.build import PoolMarket
from core.volatility.build import SurfaceSet

SMALLEST_RISK = 1e-9  # that a ladder lists beyond its rate buckets


class Markets(NamedTuple):
    """All that one currency's trades are valued on."""

    curves: CurveSet
    surfaces: SurfaceSet = SurfaceSet()
    hazards: HazardSet | None = None
    pools: Mapping[str, PoolMarket] = MappingProxyType({})

    def hedge_trade(self, key: str, notional: float) -> AnyTrade:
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
        return self.curves.hedge_trade(key, notional)


class QuoteRisk(NamedTuple):
    """A book's risk to one object beyond the curves: its buckets, their ``total``, and the notionals to buy.

    A hazard curve's also has the PV change for 0.0001 of recovery, and for each name's default today.
    """

    source: str
    measure: Literal["vega", "cs01", "tranches"]
    total: float
    ladder: Mapping[str, float]
    hedges: Mapping[str, float]
    recovery: float = 0.0
    jumps: Mapping[str, float] = MappingProxyType({})

    def plus(self, other: "QuoteRisk") -> "QuoteRisk":
        """Of the same source."""
        ladder, hedges, jumps = (
            {key: one.get(key, 0.0) + two.get(key, 0.0) for key in (*one, *two)}
            for one, two in (
                (self.ladder, other.ladder),
                (self.hedges, other.hedges),
                (self.jumps, other.jumps),
            )
        )
        return QuoteRisk(
            *self[:2], self.total + other.total, ladder, hedges, self.recovery + other.recovery, jumps
        )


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

    code: Literal["extrapolated", "expired_option", "pending_recovery"]
    detail: str


class BookValue(NamedTuple):
    """One book's priced trades. ``ladder`` and ``hedges`` follow the curve set's ``keys_used``.

    ``last_days`` holds, for each curve that the trades read, the last day on which they do.
    ``errors`` and ``estimated`` are by trade id: why it has no price, and which fixing it estimates.
    ``sources`` names the objects beyond the curves that the trades read or lack.
    ``gamma`` is the change in the ladder's sum when every rate quote rises by a basis point.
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
        )


class TradeValues(NamedTuple):
    """Columns with an entry for each trade. ``pv`` is NaN exactly where there is an ``error``.

    ``par`` is NaN there too, and where the trade has no rate left to pay. ``upfront`` and ``accrued`` are
    those of credit trades.
    """

    id: list[str]
    pv: Floats
    par: Floats
    error: list[str | None]
    upfront: Floats | None = None
    accrued: Floats | None = None

    def column(self, name: str) -> Floats:
        """``upfront`` or ``accrued``, as NaN where there is none."""
        values: Floats | None = getattr(self, name)
        return np.full(len(self.id), np.nan) if values is None else values

    @classmethod
    def joined(cls, parts: Sequence["TradeValues"]) -> "TradeValues":
        if len(parts) == 1:
            return parts[0]
        return cls(
            [each for part in parts for each in part.id],
            np.concatenate([part.pv for part in parts]),
            np.concatenate([part.par for part in parts]),
            [each for part in parts for each in part.error],
            *(np.concatenate([part.column(name) for part in parts]) for name in ("upfront", "accrued")),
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
