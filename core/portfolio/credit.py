"""The CDS of all books in one currency."""

from collections.abc import Sequence

import numpy as np

from core.credit.build import HazardSet, discount_curve
from core.credit.exposure import Exposure, exposure
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import Contract, Legs
from core.credit.pricing import leg_values
from core.curves.curve import Curve
from core.errors import Failure
from core.instruments.cds import CdsPosition
from core.portfolio.credit_book import CreditBook, Holding
from core.portfolio.credit_family import CreditFamily
from core.portfolio.credit_risk import revalue
from core.portfolio.values import BookValue, Markets, TradeValues

# Pairs of start and maturity in one currency. Standard contracts have one a quarter, so at most 400.
MAX_CONTRACTS = 1000


class CreditPortfolio(CreditFamily):
    """A tick revalues only the holdings on the curves that it moved, and a booking only its own."""

    def follow(self, markets: Markets) -> None:
        """Queue all trades if the date, the names, their defaults or the discount curve have changed."""
        if (hazards := markets.hazards) is None:
            return
        discount = discount_curve(hazards.plan, markets.curves)
        self._rest_on(
            (hazards.plan, hazards.failures.keys(), discount if isinstance(discount, Failure) else None)
        )

    def book_values(self, markets: Markets, names: Sequence[str]) -> dict[str, BookValue]:
        curves, (hazards, discount) = markets.curves, self._evaluate(markets)
        books, gradients = (
            [self._books[name] for name in names],
            np.zeros((2, len(names), curves.layout.size)),
        )
        pvs = [0.0] * len(names)
        if discount:
            numbers = np.array([book.numbers(discount) for book in books])
            gradients[:, :, curves.layout.slices[discount.shape.name]] = np.split(numbers[:, 1:], 2, axis=1)
            pvs = numbers[:, 0].tolist()
        columns = zip(
            names, books, pvs, curves.ladders(gradients[0]), curves.hedges(gradients[1]), strict=True
        )
        return {
            name: book.outline(hazards)._replace(
                pv=pv,
                ladder=ladder,
                hedges=hedges,
                risks=tuple([each.risk for each in book.holdings.values()]),  # type: ignore[misc]
            )
            for name, book, pv, ladder, hedges in columns
        }

    def trade_values(self, markets: Markets, name: str) -> TradeValues:
        hazards, discount = self._evaluate(markets)
        book = self._books[name]
        exposures = list(book.exposures.values())
        protection, annuity, accrued = np.zeros((3, len(exposures)))
        settle, rows = 1.0, {curve: row for row, curve in enumerate(book.holdings)}
        if discount and self._legs and rows:
            rates = self._legs.rates(discount.coefficients)
            legs, settle = leg_values(self._legs, rates, [hazards[curve] for curve in rows]), rates.settle
            entries = [
                (trade, rows[curve], self._columns[each.contract], share)
                for trade, each in enumerate(exposures)
                if each.contract
                for curve, share in each.shares
            ]
            trade, row, column, share = map(np.array, zip(*entries, strict=True))
            for total, values in zip((protection, annuity), legs, strict=True):
                np.add.at(total, trade, share * values[row, column])
            np.add.at(accrued, trade, share * self._legs.accrued[column])
        notional, coupon = np.array([(each.position.notional, each.position.coupon) for each in exposures]).T
        priced = np.array([np.nan if each.error else 1.0 for each in exposures])
        running = np.array([1.0 if each.contract else np.nan for each in exposures])
        clean = running * (annuity - accrued * settle)
        return TradeValues(
            list(book.exposures),
            priced * (notional * (protection - coupon * annuity) + book.cash_values(discount)),
            protection / clean,
            [each.error for each in exposures],
            (protection - coupon * clean)
            / settle
            / [sum(share for _, share in each.shares) or 1.0 for each in exposures],
            running * np.abs(notional) * coupon * accrued,
        )

    def _take_out(self, position: CdsPosition) -> None:
        self._stale.update(dict.fromkeys(self._books[position.book].remove(position.id)))

    def _reset(self) -> None:
        self._columns: dict[Contract, int] = {}
        self._legs: Legs | None = None
        self._stale: dict[Holding, None] = {}
        self._seen: tuple[dict[str, HazardCurve], Curve | None] = {}, None

    def _evaluate(self, markets: Markets) -> tuple[HazardSet, Curve | None]:
        self.follow(markets)
        hazards = markets.hazards
        assert hazards is not None
        discount = discount_curve(hazards.plan, markets.curves)
        for position in self._queued.values():
            if position.book not in self._books:
                self._books[position.book] = CreditBook()
            failed = isinstance(discount, Failure) and Exposure(position, error=discount.reason)
            found = failed or self._admitted(exposure(position, hazards))
            self._stale.update(dict.fromkeys(self._books[position.book].add(found)))
        self._queued = {}
        if isinstance(discount, Failure):
            return hazards, None
        (seen, last), stale = self._seen, self._stale
        if self._columns:
            if self._legs is None or self._legs.discount is not discount.shape:
                knots = {
                    day
                    for each in (*hazards.plan.curves.values(), *(each.plan for each in hazards.values()))
                    for day in each.knots
                }
                self._legs = Legs(list(self._columns), knots, discount.shape)
            if last is not discount:
                stale = dict.fromkeys(
                    each for book in self._books.values() for each in book.holdings.values()
                )
            elif seen is not hazards.curves:
                moved = [name for name, curve in hazards.curves.items() if seen.get(name) is not curve]
                held = (book.holdings.get(name) for name in moved for book in self._books.values())
                stale.update(dict.fromkeys(filter(None, held)))
            if holdings := [each for each in stale if each.trades]:
                revalue(holdings, hazards, self._legs, self._legs.rates(discount.coefficients), self._columns)
        self._seen, self._stale = (hazards.curves, discount), {}
        return hazards, discount

    def _admitted(self, found: Exposure) -> Exposure:
        if found.contract and found.contract not in self._columns:
            if len(self._columns) >= MAX_CONTRACTS:
                error = f"its dates would pass the limit of {MAX_CONTRACTS:,} different ones in a currency"
                return Exposure(found.position, error=error)
            self._columns[found.contract], self._legs = len(self._columns), None
        return found
