"""Values a run of one book's bond trades. A tick's cost depends on its distinct lines, not on its trades."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.bonds.analytics import benchmark, curves_read, figures
from core.bonds.flows import FACE, Amounts, BondFlows
from core.bonds.holding import Holding, Line, Recovery
from core.bonds.keys import price_key
from core.bonds.shocks import years_to_reset
from core.bonds.yields import flat_rate, yields
from core.curves.group import BASIS_POINT
from core.curves.rows import Levels
from core.dates.daycount import DAYS_PER_YEAR
from core.fitted.discounting import Discounting, FittedDiscounting, LiveDiscounting
from core.fitted.risk import Risks
from core.instruments.context import FlowContext
from core.portfolio.values import BookValue, Markets, TradeValues

# A year. Beyond this a discount factor may overflow; a defaulted bond in its last week stays below it.
_WILDEST_RATE = 500.0


class _State(NamedTuple):
    """By line: ``errors``, the ``dirty`` price, and the value of what a default would leave, ``recovered``.

    ``amounts`` and ``factors`` follow the block's entries.
    """

    errors: dict[int, str]
    levels: Levels
    market: Amounts
    held: Amounts
    dirty: Floats
    amounts: Floats
    factors: Floats
    recovered: Floats


class BondBlock:
    """Every amount is an entry: a line's flows, the accrued interest that it pays, nothing on the day that a
    trade of today settles (for that day's discount factor), and then the trades' own payments.

    A marked line is worth its dirty price, so it needs no curve. Amounts after that price's settlement are
    discounted to it at the one rate that gives the price, and earlier ones count in full.
    """

    def __init__(self, holdings: Mapping[str, Holding], context: FlowContext) -> None:
        today, places = context.today, dict[Line, int]()
        self._holdings, self._ids, self.context = holdings, list(holdings), context
        self._line = np.array(
            [places.setdefault(each.line.on(today), len(places)) for each in holdings.values()]
        )
        self._units = np.array([each.face / FACE for each in holdings.values()])
        self._lines = lines = list(places)
        self._net: Floats = np.bincount(self._line, self._units).astype(float)
        bonds, every = [line.bond for line in lines], np.arange(len(lines))
        self._market = BondFlows(bonds, context)
        self._held = held = BondFlows(bonds, context, [line.settlement for line in lines])
        due = [
            (row, *each)
            for row, own in enumerate(holdings.values())
            for each in own.payments
            if each[0] > today
        ]
        payer, paid, self._cash = np.array(due, float).reshape(-1, 3).T
        self._payer: Ints = payer.astype(np.int64)
        self._pays_accrued = np.array([line.pays_accrued for line in lines])
        self._owner = np.concatenate([held.owner, every, every, self._line[self._payer]])
        self._days = np.concatenate(
            [held.pay, np.maximum(held.settlement, today), self._market.settlement, paid.astype(np.int64)]
        )
        self._per_line = len(held.pay) + 2 * len(lines)  # the entries before the payments
        self._spreads = np.array([line.z_spread for line in lines])
        self._marked = [row for row, line in enumerate(lines) if line.marked and self._market.tradable[row]]
        self._keys = [price_key(str(lines[row].marked)) for row in self._marked]
        since = np.where(np.isin(every, self._marked), self._market.settlement, today)[self._owner]
        self._years = np.maximum(self._days - since, 0) / DAYS_PER_YEAR
        self._to_reset = {row: years_to_reset(bonds[row], today) for row in self._marked if bonds[row].index}
        self._unquoted = np.array([not bond.quoted_dirty for bond in bonds])
        self._errors = self._market.errors | held.errors
        self._recoveries: list[tuple[Recovery, list[int]]] = []
        self._bases = self._discountings(set(held.owner.tolist()) | set(self._line[self._payer].tolist()))
        self._live = curves_read(bonds, context)

    @cached_property
    def by_line(self) -> list[tuple[Holding, list[str]]]:
        """Each line's trades together, with their ids."""
        ids: list[list[str]] = [[] for _ in self._lines]
        for trade, row in zip(self._ids, self._line.tolist(), strict=True):
            ids[row].append(trade)
        return [
            (Holding.total([self._holdings[trade] for trade in own])._replace(line=line), own)
            for line, own in zip(self._lines, ids, strict=True)
        ]

    def value(self, markets: Markets) -> BookValue:
        state, risks = self._state(markets), Risks(markets)
        priced = self._priced(state)
        sizes = np.append(self._net[self._owner[: self._per_line]], np.ones(len(self._cash)))
        by_amount = np.where(priced[self._owner], sizes * state.factors, 0.0)
        present = by_amount * state.amounts
        for base, own in self._bases:
            base.add_risk(risks, present[own], priced[self._owner[own]])
        for recovery, rows in self._recoveries:
            recovery.add_risk(risks, self._net[rows], priced[rows])
        self._add_floating(risks, state, by_amount, self._add_marks(risks, state, present, priced))
        risks.sources.update(
            self._keys, markets.objects.curve_nodes(markets.curves.plan.currency, self._live)
        )
        estimated = {
            row: each for row, each in (self._market.estimated | self._held.estimated).items() if priced[row]
        }
        pv = float(present.sum() + (self._net * priced) @ state.recovered)
        return risks.book_value(pv, len(self._ids), self._by_trade(state.errors), self._by_trade(estimated))

    def trade_values(self, markets: Markets) -> TradeValues:
        state = self._state(markets)
        known = np.where(self._priced(state), 1.0, np.nan)
        columns = figures(self._market, state.market, known * state.dirty, markets.curves, self.context)
        return TradeValues(
            self._ids,
            known[self._line]
            * (self._summed(state.amounts * state.factors) + self._units * state.recovered[self._line]),
            np.full(len(self._ids), np.nan),
            [state.errors.get(row) for row in self._line.tolist()],
            accrued=self._units * (known * state.market.accrued)[self._line],
            extra={name: column[self._line] for name, column in columns.items()},
        )

    def cash_due(self, markets: Markets, until: int) -> float:
        state = self._state(markets)
        return float(
            self._summed(state.amounts * ((self._days <= until) & self._priced(state)[self._owner])).sum()
        )

    def _discountings(self, unpaid: set[int]) -> list[tuple[Discounting, Ints]]:
        """Each curve, with the entries that it discounts. This also gathers ``_recoveries``.

        A marked bond's last days, when it can no longer be traded, are on its live curve if there is one.
        """
        groups: dict[tuple[Any, str], list[int]] = {}
        for row in sorted(unpaid.difference(self._marked)):
            line = self._lines[row]
            if name := line.model or benchmark(line.bond, self.context):
                kind = line.implied or (FittedDiscounting if line.model else LiveDiscounting)
                groups.setdefault((kind, name), []).append(row)
            elif not line.marked:
                self._errors[row] = f"{line.bond.currency} has no discount curve; name a curve or a model"
        bases, issued = [], np.arange(len(self._days)) < len(self._held.pay)
        issued[self._per_line - len(self._lines) : self._per_line] = True  # a price is for a bond still alive
        for (kind, name), rows in groups.items():
            own = np.flatnonzero(np.isin(self._owner, rows))
            if isinstance(kind, type):
                bases.append((kind(name, self._days[own]), own))
                continue
            bases.append((kind.discounting(name, self._days[own], issued[own]), own))
            ends = np.array([self._lines[row].bond.repaid for row in rows])
            if recovery := kind.recovery(
                self.context.today, self._market.settlement[rows], ends, self._spreads[rows]
            ):
                self._recoveries.append((recovery, rows))
        return bases

    def _state(self, markets: Markets) -> _State:
        flows, errors, logs = self._market, dict(self._errors), np.zeros(len(self._days))
        levels = Levels.of(markets.curves, [name for name in flows.indices if name in markets.curves])
        market, held = flows.amounts(levels), self._held.amounts(levels)
        for base, own in self._bases:
            if isinstance(found := base.log_factors(markets), str):
                errors = dict.fromkeys(self._owner[own].tolist(), found) | errors
            else:
                logs[own] = found
        spreads, quoted = self._spreads.copy(), np.full(len(self._lines), np.nan)
        if self._marked:
            quoted[self._marked] = [markets.objects.quotes.get(key, np.nan) for key in self._keys]
            rates = flat_rate(
                flows, market.flows, flows.settled_years, quoted + self._unquoted * market.accrued
            )
            spreads[self._marked] = np.nan_to_num(rates[self._marked])
            for row, key in zip(self._marked, self._keys, strict=True):
                if np.isnan(quoted[row]):
                    errors.setdefault(row, f"there is no quote {key}; send one, or give a model or z_spread")
                elif not abs(rates[row]) < _WILDEST_RATE:
                    errors.setdefault(row, f"{key} at {quoted[row]:.10g} has no yield")
                    spreads[row] = 0.0
        factors = np.exp(logs - spreads[self._owner] * self._years)
        settled = factors[self._per_line - len(self._lines) : self._per_line]
        recovered, bought = np.zeros((2, len(self._lines)))
        for recovery, rows in self._recoveries:
            recovered[rows], bought[rows] = recovery.values(markets)
        dirty = (flows.summed(flows.bought * market.flows * factors[: len(flows.pay)]) + bought) / settled
        accrued = -held.accrued * self._pays_accrued
        amounts = np.concatenate([held.flows * self._held.bought, accrued, 0 * accrued, self._cash])
        return _State(errors, levels, market, held, dirty, amounts, factors, recovered)

    def _add_marks(self, risks: Risks, state: _State, present: Floats, priced: Bools) -> Floats:
        """Adds the risk to the marks. Returns the PV's derivative by each line's dirty price."""
        flows, by_price = self._market, np.zeros(len(self._lines))
        if not (rows := [row for row in self._marked if priced[row]]):
            return by_price
        bought = flows.bought * state.market.flows * state.factors[: len(flows.pay)]
        by_rate = np.bincount(self._owner, present * self._years)[rows]
        by_price[rows] = by_rate / flows.summed(bought * flows.settled_years)[rows]
        steps = -BASIS_POINT * (state.dirty * yields(flows, state.market.flows, state.dirty).duration)[rows]
        keys = [price_key(str(self._lines[row].marked)) for row in rows]
        risks.add_bonds(keys, by_price[rows] * steps, -FACE * by_price[rows], steps)
        for row, key, step in zip(rows, keys, steps.tolist(), strict=True) if self._to_reset else ():
            if row in self._to_reset:
                # A floating bond's bucket is for its margin. Rates move only the coupon that is already set.
                by_rates = -BASIS_POINT * self._to_reset[row] * risks.markets.objects.quotes[key]
                risks.spread01 += float(by_price[row]) * (step - by_rates)
        return by_price

    def _add_floating(self, risks: Risks, state: _State, by_amount: Floats, by_price: Floats) -> None:
        """A forecast changes what is paid and, under a mark, the rate that gives that price."""
        flows, count, lines = self._market, len(self._market.pay), len(self._lines)
        if not state.levels.layout.size:
            return
        by_accrued = -by_amount[count : count + lines] * self._pays_accrued
        gradient = self._held.gradient(
            by_amount[:count] * self._held.bought, by_accrued, state.held, state.levels
        )
        by_flow = by_price[flows.owner] * state.factors[:count]
        gradient += flows.gradient(
            -by_flow * flows.bought, by_price * self._unquoted, state.market, state.levels
        )
        risks.add_live(state.levels, gradient.sum(axis=0))
        for row, bond in enumerate(flows.bonds):
            if bond.index and row not in state.errors and bond.index.name in state.levels.layout.shapes:
                risks.read(bond.index.name, bond.repaid)

    def _priced(self, state: _State) -> Bools:
        priced = np.ones(len(self._lines), bool)
        priced[list(state.errors)] = False
        return priced

    def _summed(self, by_entry: Floats) -> Floats:
        """By trade."""
        lines = np.bincount(self._owner[: self._per_line], by_entry[: self._per_line])
        own: Floats = self._units * lines[self._line]
        return own + np.bincount(self._payer, by_entry[self._per_line :], len(self._ids))

    def _by_trade(self, by_line: Mapping[int, str]) -> dict[str, str]:
        rows = zip(self._ids, self._line.tolist(), strict=True) if by_line else ()
        return {trade: by_line[row] for trade, row in rows if row in by_line}
