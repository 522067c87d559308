"""Puts a book's numbers into the form in which they are published, with the reasons that qualify them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress, repeat, starmap

import numpy as np

from core.arrays import Ints
from core.curves.curve_set import CurveSet
from core.dates.days import add_months, to_date
from core.instruments.sheet import no_curve
from core.portfolio.values import BookValue, QuoteRisk
from streamer.messages.outputs import Hedge, Reason

NOT_FINITE = "its value is not a finite number"

_SMALLEST_HEDGE = 0.005  # of notional; below half a cent it is rounding
_SMALLEST_BUCKET = 1e-9
_CAUSES_NAMED = 3
_SIDES = np.array(["pay", "receive", "sell", "buy"], object)


@dataclass(slots=True)
class BookReport:
    """A book across its currencies."""

    pv: dict[str, float] = field(default_factory=dict)
    dv01: dict[str, float] = field(default_factory=dict)
    ladder: dict[str, dict[str, float]] = field(default_factory=dict)
    hedges: list[Hedge] = field(default_factory=list)
    trades: int = 0
    unpriced: int = 0
    discount_curves: list[str] = field(default_factory=list)
    reasons: tuple[Reason, ...] = ()
    vega: dict[str, float] = field(default_factory=dict)
    gamma: dict[str, float] = field(default_factory=dict)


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
        self._described = value.errors, value.notes
        quotes = [each for fit in curves.calibrations for each in fit.group.instruments]
        owners = [owner for fit in curves.calibrations for owner in fit.group.owners]
        self._columns: Ints = np.flatnonzero([owner in read for owner in owners])
        self._keys = [curves.keys_used[column] for column in self._columns]
        self._first_side: Ints = np.array(
            [2 * (quotes[each].key.kind == "future") for each in self._columns], int
        )
        self.refill(value)

    def describes(self, value: BookValue) -> bool:
        """Whether the outline still holds. A tick changes it only where more than curves is read."""
        return not value.sources or self._described == (value.errors, value.notes)

    def refill(self, value: BookValue) -> None:
        ladder, hedges = value.ladder.take(self._columns).tolist(), value.hedges.take(self._columns)
        sizes = np.abs(hedges)
        notionals, sides = sizes.tolist(), _SIDES.take(self._first_side + (hedges > 0)).tolist()
        self._pv, self._dv01 = value.pv, sum(ladder, 0.0)
        total = self._pv + self._dv01 + sum(notionals)
        self._ladder = dict(zip(self._keys, ladder, strict=True))
        # With no Python code run for each hedge, this is several times quicker than a comprehension.
        every = map(Hedge, self._keys, repeat(self.currency), sides, notionals)
        self._hedges = list(compress(every, (sizes >= _SMALLEST_HEDGE).tolist()))
        self._gamma, self._vega = value.gamma, {}
        for risk in value.risks:
            self._vega[risk.source] = float(risk.ladder.sum())
            total += self._vega[risk.source] + float(risk.hedges.sum())
            self._append(risk)
        self.finite = total - total == 0

    def _append(self, risk: QuoteRisk) -> None:
        """Of a surface's many quotes, only those that bear on the book."""
        sizes = np.abs(risk.hedges)
        hedged, listed = sizes >= _SMALLEST_HEDGE, np.abs(risk.ladder) >= _SMALLEST_BUCKET
        self._ladder.update(
            zip(compress(risk.keys, listed.tolist()), risk.ladder[listed].tolist(), strict=True)
        )
        sides = _SIDES.take(2 + (risk.hedges[hedged] > 0)).tolist()
        keys = compress(risk.keys, hedged.tolist())
        self._hedges += map(Hedge, keys, repeat(self.currency), sides, sizes[hedged].tolist())

    def add_to(self, report: BookReport) -> None:
        unpriced = self._unpriced if self.finite else self._trades
        report.trades += self._trades
        report.unpriced += unpriced
        report.reasons += self._reasons if self.finite else tuple(_unpriced(Counter({NOT_FINITE: unpriced})))
        if unpriced < self._trades:
            report.pv[self.currency] = self._pv
            report.dv01[self.currency] = self._dv01
            report.ladder[self.currency] = self._ladder
            report.hedges += self._hedges
            report.discount_curves += self._discount_curves
            report.vega |= self._vega
            if self._gamma is not None:
                report.gamma[self.currency] = self._gamma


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
