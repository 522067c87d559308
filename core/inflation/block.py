"""Some linked trades of one book, compiled; and a whole book's, summed so that a tick touches no trade."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from core.arrays import times
from core.errors import InputError, some
from core.inflation.atoms import Net
from core.inflation.bond_prices import real_quotes
from core.inflation.position import LinkedPosition, Style
from core.inflation.sheet import ROLES, Sheet
from core.inflation.terms import Coupons, Terms
from core.inflation.valuation import Scope, Valuation
from core.instruments.context import FlowContext
from core.portfolio.family import book_value, with_fx_rates
from core.portfolio.values import BookValue, Markets, Note, TradeValues


class Part:
    """A block's trades of one scope. Whatever writes their flows also fills in the three lists.

    They hold bonds' periods, the rows of live options, and the ids of options that wait to be settled.
    """

    def __init__(
        self,
        scope: Scope,
        positions: Sequence[LinkedPosition],
        context: FlowContext,
        write: Callable[[Terms, "Part"], None],
    ) -> None:
        self.scope = scope
        self.ids = [each.id for each in positions]
        self.coupons: list[Coupons] = []
        self.options: list[int] = []
        self.expired: list[str] = []
        sheet = Sheet(len(positions), context)
        styles: dict[Style, list[int]] = {}
        for row, position in enumerate(positions):
            styles.setdefault(position.style, []).append(row)
        for style, rows in styles.items():
            if style.problem:
                sheet.errors |= dict.fromkeys(rows, style.problem)
            else:
                write(Terms(sheet, rows, [positions[row] for row in rows], style.months), self)
        self._rates, self._years, self._exchanges, fees, days = (
            np.array([getattr(each, name) for each in positions])
            for name in ("rate", "years", "is_exchange", "fee", "fee_day")
        )
        sheet.fees(np.arange(len(positions)), days, fees)
        self.errors = {self.ids[row]: error for row, error in sheet.errors.items()}
        self.laid = sheet.finish()

    @cached_property
    def valuation(self) -> Valuation:
        return self.scope.valuation(self.laid.net)

    def trade_values(self, markets: Markets, failure: str | None) -> TradeValues:
        count, laid = len(self.ids), self.laid
        errors = [self.errors.get(each, failure) for each in self.ids]
        if failure:
            return TradeValues(self.ids, np.full(count, np.nan), np.full(count, np.nan), errors)
        values = self.valuation.values(markets)
        value, fee, annuity, quoted = times(laid.matrix, values).reshape(ROLES, count)
        value += np.bincount(laid.holders, laid.net.options.priced(values)[0].sum(axis=0), count)
        pv, extra = value + fee, {}
        # The par rate is the one at which this much of the value is gone.
        excess = pv.copy()
        excess[self.options] = quoted[self.options]
        with np.errstate(all="ignore"):
            if self.coupons:
                periods = Coupons(*map(np.concatenate, zip(*self.coupons, strict=True)))
                accrued, yields = real_quotes(periods, self._rates, value / quoted)
                clean, bonds = value / quoted - self._rates * accrued, np.isfinite(accrued)
                excess[bonds], annuity[bonds] = (clean - 1)[bonds], (annuity / quoted - accrued)[bonds]
                dirty = np.where(bonds, value / quoted, np.nan)
                extra = {"clean_price": 100 * clean, "dirty_price": 100 * dirty, "yield": yields}
            step, years = excess / annuity, self._years
            par = np.where(
                years == 1, self._rates - step, ((1 + self._rates) ** years - step) ** (1 / years) - 1
            )
        pv[[row for row, error in enumerate(errors) if error]] = np.nan
        par[~np.isfinite(par)] = np.nan
        return with_fx_rates(TradeValues(self.ids, pv, par, errors, extra=extra), self._exchanges)


class Netted:
    """Parts of one scope as one net amount of each atom."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        net = Net.summed([each.laid.net for each in parts])
        self.valuation = parts[0].valuation if len(parts) == 1 else parts[0].scope.valuation(net)
        self._count = sum(len(each.ids) for each in parts)
        self._errors = {trade: error for each in parts for trade, error in each.errors.items()}
        self._failed: tuple[str, dict[str, str]] | None = None
        expired = some(sorted(trade for each in parts for trade in each.expired))
        detail = f"past expiry and valued at zero until `exercised` is set: {expired}"
        self._notes = (Note("expired_option", detail),) if expired else ()

    def value(self, markets: Markets) -> BookValue:
        try:
            value = self.valuation.value(markets)
        except InputError as error:
            return self._unpriced(markets, str(error))
        return value._replace(trades=self._count, errors=self._errors, notes=value.notes + self._notes)

    def _unpriced(self, markets: Markets, cause: str) -> BookValue:
        if self._failed is None or self._failed[0] != cause:
            self._failed = cause, {each: cause for part in self._parts for each in part.ids} | self._errors
        curves = markets.curves
        return book_value(
            curves,
            0.0,
            np.zeros(curves.layout.size),
            self._count,
            last_days={},
            errors=self._failed[1],
            sources=self.valuation.sources(markets),
        )


class Book:
    """See ``core.portfolio.family.Summed``."""

    def __init__(self, parts: Sequence[Part]) -> None:
        scopes: dict[Scope, list[Part]] = {}
        for part in parts:
            scopes.setdefault(part.scope, []).append(part)
        self._sums = list(map(Netted, scopes.values()))

    def value(self, markets: Markets) -> BookValue:
        return reduce(BookValue.plus, (each.value(markets) for each in self._sums))


class Block:
    """See ``core.portfolio.family.Compiled``."""

    def __init__(
        self,
        positions: Sequence[LinkedPosition],
        context: FlowContext,
        scope_of: Callable[[Style, FlowContext], Scope],
        write: Callable[[Terms, Part], None],
    ) -> None:
        scopes: dict[Style, Scope] = {}
        members: dict[Scope, list[LinkedPosition]] = {}
        for each in positions:
            if (scope := scopes.get(each.style)) is None:
                scope = scopes[each.style] = scope_of(each.style, context)
            members.setdefault(scope, []).append(each)
        self.parts = [Part(scope, own, context, write) for scope, own in members.items()]

    @cached_property
    def _alone(self) -> Book:
        return Book(self.parts)

    def value(self, markets: Markets) -> BookValue:
        return self._alone.value(markets)

    def trade_values(self, markets: Markets) -> TradeValues:
        return TradeValues.joined(
            [part.trade_values(markets, _failure(part, markets)) for part in self.parts]
        )

    def cash_due(self, markets: Markets, until: int) -> float:
        return sum(
            each.valuation.cash_due(markets, until) for each in self.parts if not _failure(each, markets)
        )


def _failure(part: Part, markets: Markets) -> str | None:
    try:
        part.valuation.values(markets)
    except InputError as error:
        return str(error)
    return None
