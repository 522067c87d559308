"""One book's CDS, summed by hazard curve and by payment day."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats
from core.credit.build import HazardSet
from core.credit.exposure import Exposure
from core.credit.legs import Contract, discount_weights
from core.curves.curve import Curve
from core.curves.interpolation import CurveShape
from core.dates.cds_dates import following
from core.dates.days import add_months, to_date
from core.errors import some
from core.portfolio.values import BookValue, Note, QuoteRisk


@dataclass(slots=True, eq=False)
class Holding:
    """A book's trades on one curve: by id, the contract, the notional and the coupon.

    ``numbers`` holds the PV, its derivative by the discount curve, and that derivative once hedged.
    """

    curve: str
    trades: dict[str, tuple[Contract, float, float]] = field(default_factory=dict)
    weights: Floats | None = None
    numbers: Floats = field(default_factory=lambda: np.empty(0))
    risk: QuoteRisk | None = None

    def summed(self, columns: Mapping[Contract, int]) -> Floats:
        """The notional, and the coupon that it pays in a year; (2, contracts)."""
        if self.weights is None or self.weights.shape[1] != len(columns):
            places, notionals, coupons = zip(
                *((columns[c], n, n * k) for c, n, k in self.trades.values()), strict=True
            )
            self.weights = np.array(
                [np.bincount(places, each, len(columns)) for each in (notionals, coupons)], float
            )
        return self.weights


class CreditBook:
    def __init__(self) -> None:
        self.exposures: dict[str, Exposure] = {}
        self.holdings: dict[str, Holding] = {}
        self._outline: BookValue | None = None
        self._cash: tuple[CurveShape, Floats, Floats] | None = None

    def add(self, exposure: Exposure) -> list[Holding]:
        """Returns the holdings that it changes."""
        position = exposure.position
        self.exposures[position.id], self._outline, self._cash = exposure, None, None
        touched = []
        for curve, share in exposure.shares if exposure.contract else ():
            assert exposure.contract
            holding = self.holdings.get(curve) or self.holdings.setdefault(curve, Holding(curve))
            holding.trades[position.id] = exposure.contract, share * position.notional, position.coupon
            holding.weights = None
            touched.append(holding)
        return touched

    def remove(self, trade_id: str) -> list[Holding]:
        exposure, self._outline, self._cash = self.exposures.pop(trade_id), None, None
        touched = [self.holdings[curve] for curve, _ in exposure.shares if exposure.contract]
        for holding in touched:
            del holding.trades[trade_id]
            holding.weights = None
            if not holding.trades:
                del self.holdings[holding.curve]
        return touched

    def numbers(self, discount: Curve) -> Floats:
        """Its holdings' ``numbers`` summed, with its cash."""
        if self._cash is None or self._cash[0] is not discount.shape:
            due: dict[int, float] = {}
            for exposure in self.exposures.values():
                for day, amount in exposure.cash:
                    due[day] = due.get(day, 0.0) + amount
            reads = discount_weights(discount.shape, np.fromiter(due, np.int64))
            self._cash = discount.shape, reads, np.fromiter(due.values(), float)
        _, reads, amounts = self._cash
        values = amounts * np.exp(reads @ discount.coefficients)
        rows: list[ArrayLike] = [
            [values.sum()],
            values @ reads,
            values @ reads,
            *[each.numbers for each in self.holdings.values()],
        ]
        return np.asarray(np.concatenate(rows).reshape(len(rows) - 2, -1).sum(axis=0))

    def cash_values(self, discount: Curve | None) -> Floats:
        """By trade."""
        values = np.zeros(len(self.exposures))
        flows = [(trade, *flow) for trade, each in enumerate(self.exposures.values()) for flow in each.cash]
        if discount and flows:
            trade, day, amount = map(np.array, zip(*flows, strict=True))
            np.add.at(values, trade, amount * np.exp(discount.interpolated(day)))
        return values

    def outline(self, hazards: HazardSet) -> BookValue:
        """Its value but for the numbers."""
        if self._outline is None:
            exposures, discount = self.exposures.values(), hazards.plan.discount
            errors = {each.position.id: each.error for each in exposures if each.error}
            days = [day for each in exposures for day, _ in each.cash]
            days += [following(each.contract.end) for each in exposures if each.contract]
            self._outline = BookValue(
                0.0,
                np.empty(0),
                np.empty(0),
                len(exposures),
                errors,
                {},
                {discount: max(days)} if discount and days else {},
                {discount} if discount and days else set(),
                frozenset(curve for each in exposures for curve, _ in each.shares),
                notes=self._notes(hazards),
            )
        return self._outline

    def _notes(self, hazards: HazardSet) -> tuple[Note, ...]:
        notes, beyond = [], []
        for curve, holding in sorted(self.holdings.items()):
            quoted, read = (
                hazards[curve].plan.maturities[-1],
                max(each[0].end for each in holding.trades.values()),
            )
            if read > add_months(quoted, 12):
                beyond.append(f"{curve} is quoted to {to_date(quoted)}, but read to {to_date(read)}")
        if beyond:
            notes.append(Note("extrapolated", some(beyond)))
        if pending := sorted({name for each in self.exposures.values() for name in each.pending}):
            notes.append(
                Note("pending_recovery", f"defaulted, and valued at an expected recovery: {some(pending)}")
            )
        return tuple(notes)
