"""The tranches of all books in one currency."""

from collections.abc import Sequence

import numpy as np

from core.credit.build import discount_curve
from core.credit.exposure import Exposure, remainder
from core.curves.curve import Curve
from core.dates.days import add_months, to_date
from core.errors import Failure, some
from core.instruments.cds import CdsPosition
from core.portfolio.credit_book import CreditBook
from core.portfolio.credit_family import CreditFamily
from core.portfolio.tranche_block import TrancheBlock, TrancheNumbers
from core.portfolio.tranche_risk import quote_risks
from core.portfolio.values import (
    BookValue,
    Markets,
    Note,
    Ratios,
    TradeValues,
    furthest,
)
from core.tranches.build import PoolMarket
from core.tranches.plan import MAX_TRANCHE_YEARS
from core.tranches.surface import LossSurface


class TranchePortfolio(CreditFamily):
    """A booking compiles its index's trades anew. A tick values them all.

    Its ``CreditBook``s hold only each trade's cash and error.
    """

    def follow(self, markets: Markets) -> None:
        """Queue all trades if the date, the defaults, or which surfaces and curves exist, have changed."""
        if markets.hazards is not None:
            discount = discount_curve(markets.hazards.plan, markets.curves)
            built = {name: bool(each.surface and each.outlook) for name, each in markets.pools.items()}
            self._rest_on((markets.hazards.plan, built, isinstance(discount, Failure) and discount))

    def book_values(self, markets: Markets, names: Sequence[str]) -> dict[str, BookValue]:
        curves, discount, values = markets.curves, self._prepare(markets), {}
        assert markets.hazards is not None
        for name in names:
            book, gradients = self._books[name], np.zeros((2, curves.layout.size))
            value, pv = book.outline(markets.hazards), 0.0
            rates = gradients[:, curves.layout.slices[discount.shape.name]] if discount else gradients
            if discount:
                cash = book.numbers(discount)
                pv, rates[:] = float(cash[0]), np.split(cash[1:], 2)
            for pool, block, numbers in self._valued(markets, name):
                assert pool.surface and discount
                place, rows, ids, notionals, _, last = block.books[name]
                risks, by_rates = quote_risks(
                    pool.surface, numbers.booked, numbers.by_inputs[place], float(numbers.jump[rows].sum())
                )
                if block.footing.discount.shape == discount.shape:
                    rates += by_rates
                pv += float(numbers.pv[rows].sum())
                ratios = Ratios(
                    pool.surface.plan.entity.name,
                    block.maturity,
                    ids,
                    notionals,
                    numbers.ratios[:, rows],
                    numbers.index_value,
                    risks[1].ladder,
                )
                value = value._replace(
                    risks=value.risks + risks,
                    ratios=(*value.ratios, ratios),
                    notes=value.notes + _notes(pool.surface, last),
                    last_days=furthest(value.last_days, {discount.shape.name: last}),
                    discount_curves={discount.shape.name},
                )
            held = {each.position.entity.name for each in book.exposures.values()} & markets.pools.keys()
            if expired := sorted(each for each in self._expired & book.exposures.keys()):
                value = value._replace(
                    notes=(
                        *value.notes,
                        Note(
                            "expired_option",
                            f"past expiry; amend each to its tranche, or cancel it: {some(expired)}",
                        ),
                    )
                )
            values[name] = value._replace(
                pv=pv,
                ladder=curves.ladders(gradients[:1])[0],
                hedges=curves.hedges(gradients[1:])[0],
                sources=frozenset().union(*(markets.pools[index].sources for index in held)),
            )
        return values

    def trade_values(self, markets: Markets, name: str) -> TradeValues:
        discount, book = self._prepare(markets), self._books[name]
        place = {trade_id: row for row, trade_id in enumerate(book.exposures)}
        errors = [each.error for each in book.exposures.values()]
        columns = np.full((4, len(place)), np.nan)
        columns[0] = np.where([bool(each) for each in errors], np.nan, book.cash_values(discount))
        for _, block, numbers in self._valued(markets, name):
            rows, own = block.books[name].rows, [place[each] for each in block.books[name].ids]
            columns[0, own] += numbers.pv[rows]
            columns[1:, own] = np.array(numbers[1:4])[:, rows]
        return TradeValues(list(place), columns[0], columns[1], errors, columns[2], columns[3])

    def _take_out(self, position: CdsPosition) -> None:
        self._books[position.book].remove(position.id)
        self._running.get(position.entity.name, {}).pop(position.id, None)
        self._blocks.pop(position.entity.name, None)

    def _reset(self) -> None:
        self._running: dict[str, dict[str, Exposure]] = {}  # by index
        self._expired: set[str] = set()
        self._blocks: dict[str, tuple[TrancheBlock, PoolMarket, TrancheNumbers]] = {}

    def _prepare(self, markets: Markets) -> Curve | None:
        self.follow(markets)
        assert markets.hazards is not None
        plan = markets.hazards.plan
        discount = discount_curve(plan, markets.curves)
        for position in self._queued.values():
            index, (found, _) = position.entity.name, remainder(position, plan)
            pool, error = markets.pools.get(index), None
            self._expired.discard(position.id)
            if position.option and position.option.expiry < plan.today:
                found = found._replace(contract=None)
                self._expired.add(position.id)
            if isinstance(discount, Failure):
                error = discount.reason
            elif found.contract and not (pool and pool.surface and pool.outlook):
                error = (
                    f"there is no loss surface for {index}"
                    if pool
                    else f"there are no tranche quotes for {index}"
                )
            elif position.end > add_months(plan.today, 12 * MAX_TRANCHE_YEARS):
                error = f"it runs for more than {MAX_TRANCHE_YEARS} years"
            elif found.contract:
                self._running.setdefault(index, {})[position.id] = found
                self._blocks.pop(index, None)
            book = self._books.get(position.book) or self._books.setdefault(position.book, CreditBook())
            book.add(Exposure(position, error=error) if error else found._replace(contract=None))
        self._queued = {}
        return None if isinstance(discount, Failure) else discount

    def _valued(self, markets: Markets, book: str) -> list[tuple[PoolMarket, TrancheBlock, TrancheNumbers]]:
        found = []
        for index, running in sorted(self._running.items()):
            pool, known = markets.pools[index], self._blocks.get(index)
            assert pool.surface and pool.outlook
            if not running or (known and book not in known[0].books):
                continue
            if known is None or known[1].surface is not pool.surface or known[1].outlook is not pool.outlook:
                footing = pool.surface.footing
                block = (
                    known[0]
                    if known and known[0].footing.legs is footing.legs
                    else TrancheBlock(list(running.values()), footing)
                )
                with np.errstate(invalid="ignore", divide="ignore"):  # a ratio that is not known is NaN
                    known = self._blocks[index] = block, pool, block.value(pool.surface, pool.outlook)
            if book in known[0].books:
                found.append((pool, known[0], known[2]))
        return found


def _notes(surface: LossSurface, last: int) -> tuple[Note, ...]:
    if last <= add_months(quoted := surface.plan.maturities[-1], 12):
        return ()
    return (
        Note(
            "extrapolated", f"{surface.plan.name} is quoted to {to_date(quoted)}, but read to {to_date(last)}"
        ),
    )
