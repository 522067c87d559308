"""Each book's P&L of the day, by cause. Every change of a book's value is booked to some part, so they sum.

A move of the quotes is explained by the mean of the ladders before and after it, which is exact to second
order. What that leaves goes to whatever else changed in the step, or else is unexplained.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from msgspec import structs

from core.curves.group import BASIS_POINT
from core.dates.daycount import DAYS_PER_YEAR
from core.market.key_parts import FamilyKey, MarketKey
from core.market.keys import QuoteKey
from core.market.tranche_keys import TrancheKey
from streamer.engine.books.report import BookReport
from streamer.messages.checkpoint import Cause, SavedAccount
from streamer.messages.outputs import Explained

Moves = Mapping[str, tuple[str, float]]  # by key: its part, and its change in the ladder's units

OPENING: Cause = "opening"  # a cause that is no part: what it explains was there before the P&L began
_FUTURES_POINT = -0.01
_NO_RISK: Mapping[str, float] = {}
_NO_BOOK = BookReport()


@dataclass(slots=True)
class Account:
    """A book's P&L by currency, up to ``report``.

    Trades that lose their price take their value out of the book, which is unexplained. ``suspense`` holds
    that amount, and once they have a price again it goes to ``blamed``, the cause of their loss.
    ``rebooked`` gathers what goes to changed trades; the caller clears it.
    """

    since: str
    report: BookReport
    parts: dict[str, Explained] = field(default_factory=dict)
    blamed: Cause | None = None
    suspense: dict[str, float] = field(default_factory=dict)
    rebooked: dict[str, float] = field(default_factory=dict)

    @classmethod
    def empty(cls, since: str) -> "Account":
        return cls(since, _NO_BOOK)

    @classmethod
    def opened(cls, since: str, report: BookReport) -> "Account":
        parts = {currency: Explained() for currency in report.pv}
        return cls(since, report, parts, OPENING if report.unpriced else None)

    @classmethod
    def loaded(cls, saved: SavedAccount) -> "Account":
        report = BookReport(pv=saved.pv, unpriced=saved.unpriced)
        return cls(saved.since, report, saved.parts, saved.blamed, saved.suspense)

    def saved(self) -> SavedAccount:
        parts = {currency: structs.replace(each) for currency, each in self.parts.items()}
        return SavedAccount(
            self.since, self.report.pv, self.report.unpriced, parts, self.blamed, dict(self.suspense)
        )

    def add(self, currency: str, part: str, amount: float) -> None:
        parts = self.parts.get(currency) or self.parts.setdefault(currency, Explained())
        if part != OPENING:
            parts.total += amount
            setattr(parts, part, (getattr(parts, part) or 0.0) + amount)

    def step(self, new: BookReport | None, moves: Moves, cause: Cause) -> None:
        """``cause`` takes what the moves leave."""
        old, new = self.report, new or _NO_BOOK
        self.report, lost = new, new.unpriced - old.unpriced
        for currency in new.pv if new.pv.keys() == old.pv.keys() else {**old.pv, **new.pv}:
            rest = new.pv.get(currency, 0.0) - old.pv.get(currency, 0.0)
            # The new ladder is of other trades, if they have changed.
            for part, amount in _explained(old, old if lost or cause == "trades" else new, currency, moves):
                self.add(currency, part, amount)
                rest -= amount
            if cause == "trades":
                self.rebooked[currency] = self.rebooked.get(currency, 0.0) + rest
            elif lost:
                self.suspense[currency] = self.suspense.get(currency, 0.0) + rest
            self.add(currency, "unexplained" if lost and cause != "trades" else cause, rest)
        if lost > 0:
            self.blamed = self.blamed or cause
        elif lost < 0:
            self._settle(new.unpriced)

    def _settle(self, unpriced: int) -> None:
        if self.blamed in (OPENING, "trades") or not unpriced:
            for currency, amount in self.suspense.items():
                self.add(currency, "unexplained", -amount)
                self.add(currency, self.blamed or "unexplained", amount)
            self.suspense = {}
        if not unpriced:
            self.blamed = None


def in_ladder_units(key: MarketKey, old: float, new: float, today: int) -> tuple[str, float]:
    """The part that a quote's move belongs to, and its size."""
    if isinstance(key, FamilyKey):
        return key.part, key.ladder_steps(old, new)
    if isinstance(key, QuoteKey) and key.kind == "discount":
        return "rates", math.log(old / new) * DAYS_PER_YEAR / key.factor_days(today) / BASIS_POINT
    unit = _FUTURES_POINT if key.measure == "future_price" else BASIS_POINT
    return "correlation" if isinstance(key, TrancheKey) else key.asset, (new - old) / unit


def _explained(old: BookReport, new: BookReport, currency: str, moves: Moves) -> Iterable[tuple[str, float]]:
    amounts: dict[str, float] = {}
    moved = moves.keys()
    for report in (old, new) if moves else ():
        _add_moves(amounts, report.ladder.get(currency, _NO_RISK), moves)
        for each in report.buckets.get(currency, ()):
            if not moved.isdisjoint(each.risk.ladder.keys()):
                _add_moves(amounts, each.risk.ladder, moves, each.risk.steps)
    if new.deltas and ("credit" in amounts or "correlation" in amounts):
        shift = _index_delta(old, new, currency, moves)
        amounts["credit"] = amounts.get("credit", 0.0) + shift
        amounts["correlation"] = amounts.get("correlation", 0.0) - shift
    return amounts.items()


def _add_moves(
    amounts: dict[str, float],
    ladder: Mapping[str, float],
    moves: Moves,
    steps: Mapping[str, float] = _NO_RISK,
) -> None:
    """Half of what they make of the ladder."""
    for key in moves if len(moves) < len(ladder) else ladder:
        if key in ladder and key in moves:
            part, size = moves[key]
            amounts[part] = amounts.get(part, 0.0) + ladder[key] * size / steps.get(key, 1.0) / 2


def _index_delta(old: BookReport, new: BookReport, currency: str, moves: Moves) -> float:
    """Tranches' P&L is credit as far as their copula delta to the index explains it, whichever quotes moved.

    This is that amount, less what their buckets on the index's own quotes have already given.
    """
    shift, before = 0.0, {each.index_name: each for each in old.deltas.get(currency, ())}
    for now in new.deltas.get(currency, ()):
        if then := before.get(now.index_name):
            delta = float(then.equivalents[0].sum() + now.equivalents[0].sum()) / 2
            given = sum(_moved(each.index_ladder, moves) for each in (then, now)) / 2
            if math.isfinite(amount := delta * (now.index_value - then.index_value) - given):
                shift += amount
    return shift


def _moved(ladder: Mapping[str, float], moves: Moves) -> float:
    return sum(ladder[key] * moves[key][1] for key in sorted(ladder.keys() & moves.keys()))
