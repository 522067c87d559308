"""Puts a book's numbers into the form in which they are published, with the reasons that qualify them."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import repeat, starmap
from typing import Any, NamedTuple

import msgspec
import numpy as np

from core.arrays import Ints
from core.curves.curve_set import CurveSet
from core.curves.group import CurveGroup
from core.dates.days import add_months, to_date
from core.instruments.sheet import no_curve
from core.market.key_parts import is_basis_spread
from core.portfolio.values import BookValue, QuoteRisk, Ratios, summed_jumps
from streamer.engine.books.rate_hedges import SMALLEST_HEDGE, Entry, HedgeWriter, hedge_entry
from streamer.messages.outputs import (
    ByCurrency,
    FactorRisk,
    Hedge,
    HedgeRatios,
    NominalHedge,
    RatioColumns,
    Reporting,
)
from streamer.messages.status import Reason

NOT_FINITE = "its value is not a finite number"

_encode = msgspec.json.Encoder().encode
_CAUSES_NAMED = 3
_CREDIT = ("cs01", "tranches")
_decode_hedges = msgspec.json.Decoder(list[Hedge]).decode


class Buckets(NamedTuple):
    """A risk with its entries of a ladder and of a list of hedges, as JSON with no brackets around.

    A credit book has a thousand entries, and a name's tick changes a few. ``size`` is finite if all are.
    ``dv01`` and ``basis01`` are its shares of the book's.
    """

    risk: QuoteRisk
    ladder: bytes
    hedges: bytes
    size: float
    dv01: float
    basis01: float

    @classmethod
    def of(cls, risk: QuoteRisk, currency: str) -> "Buckets":
        size = risk.total + risk.recovery + sum(risk.hedges.values())
        dv01 = basis01 = 0.0
        if risk.measure in ("rates", "fx"):
            basis01 = sum([bucket for key, bucket in risk.ladder.items() if is_basis_spread(key)], 0.0)
        if risk.measure in ("rates", "bonds"):
            dv01 = risk.total - basis01
        ladder, hedges = _encode(risk.ladder)[1:-1], _encode(_hedges(risk, currency))[1:-1]
        return cls(risk, ladder, hedges, size, dv01, basis01)


def _hedges(risk: QuoteRisk, currency: str) -> list[Hedge]:
    sides: Any = risk.sides
    return [
        Hedge(key, risk.currency or currency, sides[notional < 0], abs(notional))
        for key, notional in risk.hedges.items()
        if abs(notional) >= SMALLEST_HEDGE
    ]


class BookReport(msgspec.Struct, eq=False):
    """A book across its currencies. ``ladder`` and ``hedges`` are those of rates; ``buckets`` the rest.

    ``written_hedges`` holds the ``hedges`` as runs of JSON entries.
    """

    pv: dict[str, float] = {}
    dv01: dict[str, float] = {}
    basis01: dict[str, float] = {}
    foreign_dv01: ByCurrency = {}
    ladder: dict[str, dict[str, float]] = {}
    written_hedges: list[bytes] = []
    trades: int = 0
    unpriced: int = 0
    refused: int = 0
    discount_curves: list[str] = []
    reasons: tuple[Reason, ...] = ()
    vega: dict[str, float] = {}
    gamma: dict[str, float] = {}
    cs01: dict[str, float] = {}
    recovery: ByCurrency = {}
    jumps: ByCurrency = {}
    buckets: dict[str, list[Buckets]] = {}
    ratios: list[HedgeRatios] = []
    deltas: dict[str, tuple[Ratios, ...]] = {}
    standard_error: dict[str, float] = {}
    reporting: Reporting | None = None
    factors: list[FactorRisk] = []
    nominal_hedges: list[NominalHedge] = []

    @property
    def hedges(self) -> list[Hedge]:
        return _decode_hedges(b"[%b]" % b",".join(filter(None, self.written_hedges)))

    @hedges.setter
    def hedges(self, hedges: list[Hedge]) -> None:
        self.written_hedges = [_encode(hedges)[1:-1]]

    def rate_risk(self, currency: str, measures: Collection[str]) -> dict[str, float]:
        """Its ``ladder`` in one currency, with the further buckets of these measures."""
        others = (each.risk for each in self.buckets.get(currency, ()) if each.risk.measure in measures)
        return self.ladder[currency] | {key: bucket for risk in others for key, bucket in risk.ladder.items()}

    def all_hedges(self) -> Iterator[Hedge]:
        yield from self.hedges
        for currency, buckets in self.buckets.items():
            for each in buckets:
                yield from _hedges(each.risk, currency)


class Sleeve:
    """One book's part in one currency. It is outlined once for its trades and curve shapes; ticks refill it.

    ``curves`` names all that its numbers depend on, and those that it lacks.
    """

    def __init__(self, value: BookValue, curves: CurveSet) -> None:
        self.currency = curves.plan.currency
        read = curves.behind(value.last_days)
        causes = Counter(value.errors.values())
        self.curves = read | {name for name in curves.failures if no_curve(name) in causes}
        self.nodes: frozenset[str] = frozenset()
        self._trades, self._unpriced = value.trades, len(value.errors)
        self._discount_curves = sorted(value.discount_curves)
        self._reasons = (
            *_unpriced(causes),
            *_estimated(value.estimated),
            *_extrapolated(value, curves),
            *starmap(Reason, value.notes),
        )
        self._described = _description(value)
        groups = tuple(fit.group for fit in curves.calibrations)
        self._columns, self._keys, entries = _rate_columns(groups, frozenset(read), self.currency)
        self._basis = [place for place, key in enumerate(self._keys) if is_basis_spread(key)]
        self.last_days = value.last_days
        self._writer = HedgeWriter(entries)
        self._buckets: list[Buckets] = []
        self.refill(value)

    def describes(self, value: BookValue) -> bool:
        """Whether the outline still holds. A tick changes it only where more than curves is read."""
        return not value.sources or self._described == _description(value)

    def prices(self, trade_id: str) -> bool:
        return self.finite and trade_id not in self._described[0]

    def refill(self, value: BookValue) -> None:
        buckets, hedges = value.ladder, value.hedges
        if len(self._keys) < len(hedges):
            buckets, hedges = buckets.take(self._columns), hedges.take(self._columns)
        ladder, written = buckets.tolist(), self._writer.entries(hedges)
        self._basis01 = sum([ladder[place] for place in self._basis], 0.0) if self._basis else 0.0
        self._pv, self._dv01, self._hedges = value.pv, sum(ladder, -self._basis01) + 0.0, written or b""
        self._ladder = dict(zip(self._keys, ladder, strict=True))
        total = math.nan if written is None else self._pv + self._dv01
        self._standard_error = value.standard_error
        self._gamma, self._risks, self._ratios = value.gamma, value.risks, value.ratios
        if value.risks or self._buckets:
            known = self._buckets if len(self._buckets) == len(value.risks) else repeat(None)
            self._buckets = [
                old if old and old.risk is risk else Buckets.of(risk, self.currency)
                for old, risk in zip(known, value.risks, strict=False)
            ]
            total += sum([each.size for each in self._buckets])
        self.finite = total - total == 0

    def add_to(self, report: BookReport) -> None:
        unpriced = self._unpriced if self.finite else self._trades
        report.trades += self._trades
        report.unpriced += unpriced
        report.reasons += self._reasons if self.finite else tuple(_unpriced(Counter({NOT_FINITE: unpriced})))
        if unpriced < self._trades:
            report.pv[self.currency] = self._pv
            report.dv01[self.currency] = self._dv01
            report.basis01[self.currency] = self._basis01
            report.ladder[self.currency] = self._ladder
            report.written_hedges.append(self._hedges)
            report.discount_curves += self._discount_curves
            if self._gamma is not None:
                report.gamma[self.currency] = self._gamma
            if self._standard_error:
                report.standard_error[self.currency] = self._standard_error
            if self._buckets:
                self._add_risks(report)

    def _add_risks(self, report: BookReport) -> None:
        report.buckets[self.currency] = self._buckets
        for each in self._buckets:
            if each.dv01 or each.basis01:
                report.dv01[self.currency] += each.dv01
                report.basis01[self.currency] += each.basis01
                if each.risk.measure == "rates" and (other := each.risk.currency):
                    foreign = report.foreign_dv01.setdefault(self.currency, {})
                    foreign[other] = foreign.get(other, 0.0) + each.dv01
        credit = [risk for risk in self._risks if risk.measure == "cs01"]
        if len(credit) < len(self._risks):
            report.vega |= {risk.source: risk.total for risk in self._risks if risk.measure == "vega"}
        for index, maturity, ids, notionals, equivalents, *_ in self._ratios:
            report.deltas[self.currency] = self._ratios
            trades = RatioColumns(ids, *(equivalents / notionals).tolist())
            copula, least_variance, regression = (-equivalents.sum(axis=1)).tolist()
            report.ratios.append(
                HedgeRatios(index, to_date(maturity), copula, least_variance, regression, trades)
            )
        if credit:
            report.cs01[self.currency] = sum([risk.total for risk in self._risks if risk.measure in _CREDIT])
            report.recovery[self.currency] = {risk.source: risk.recovery for risk in credit}
            report.jumps[self.currency] = summed_jumps(credit)


@lru_cache(maxsize=64)
def _rate_columns(
    groups: tuple[CurveGroup, ...], read: frozenset[str], currency: str
) -> tuple[Ints, list[str], list[Entry]]:
    """The places, the keys and the hedges' entries of the quotes of the curves that are read."""
    quotes = [each.key for group in groups for each in group.instruments]
    columns = np.flatnonzero([owner in read for group in groups for owner in group.owners])
    keys = [quotes[column] for column in columns.tolist()]
    return (
        columns,
        [key.text for key in keys],
        [hedge_entry(key.text, currency, key.kind == "future") for key in keys],
    )


def _description(value: BookValue) -> tuple[Any, ...]:
    return value.errors, value.notes, value.sources, value.last_days, value.estimated


def _trades(count: int) -> str:
    return f"{count} trade{'' if count == 1 else 's'}"


def _unpriced(causes: Counter[str]) -> Iterator[Reason]:
    named = sorted(causes.items(), key=lambda item: (-item[1], item[0]))[:_CAUSES_NAMED]
    for cause, count in named:
        yield Reason("unpriced_trades", f"no price for {_trades(count)}: {cause}")
    if rest := causes.total() - sum(count for _, count in named):
        yield Reason("unpriced_trades", f"no price for {_trades(rest)} more; the prices topic says why")


def _estimated(estimated: Mapping[str, str]) -> Iterator[Reason]:
    for fixing, count in sorted(Counter(estimated.values()).items()):
        yield Reason("estimated_fixing", f"{fixing} is not out yet, and is estimated for {_trades(count)}")


def _extrapolated(value: BookValue, curves: CurveSet) -> Iterator[Reason]:
    for name, day in sorted(value.last_days.items()):
        if day > add_months(quoted := curves[name].last_day, 12):
            yield Reason("extrapolated", f"{name} is quoted to {to_date(quoted)}, but read to {to_date(day)}")
