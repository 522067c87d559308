"""Gathers a block's risk to live curves, fitted curves and bond prices, with one entry for each quote."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.arrays import Floats
from core.curves.rows import Levels
from core.fitted.curve import FittedCurve
from core.fitted.targets import IndexTargets
from core.portfolio.family import book_value, extrapolated
from core.portfolio.values import FUTURES_RISK, SMALLEST_RISK, BookValue, Markets, Note, QuoteRisk

# Risks of one source are summed across a book, so that no key stands twice in its ladder.
_BONDS = QuoteRisk("bonds", "bonds", 0.0, {}, {})
_RATES = QuoteRisk("fitted rates", "rates", 0.0, {}, {}, sides=("receive", "pay"))


class Risks:
    """``gradient`` is by the live curves' coefficients. ``sources`` names the other nodes that are read.

    ``spread01`` is the part of the bonds' buckets that a move of rates does not give.
    """

    def __init__(self, markets: Markets) -> None:
        self.markets = markets
        self.gradient = np.zeros(markets.curves.layout.size)
        self.sources: set[str] = set()
        self.discount_curves: set[str] = set()
        self._ladder = np.zeros(len(markets.curves.keys_used))  # through fits, to the live curves' quotes
        self._last_days: dict[str, int] = {}
        self._entries: dict[str, dict[str, tuple[float, float]]] = {}
        self._others: dict[str, QuoteRisk] = {}
        self._of_hedges = np.zeros_like(self.gradient)
        self._steps: dict[str, float] = {}
        self.notes: list[Note] = []
        self.spread01 = 0.0

    def read(self, curve: str, day: int = 0) -> None:
        """Note that a live curve bears on the value, as far as that day."""
        self._last_days[curve] = max(day, self._last_days.get(curve, self.markets.curves.context.today))

    def add_live(self, levels: Levels, gradient: Floats) -> None:
        self.gradient += levels.spread(gradient[None], self.markets.curves.layout)[0]

    def add_bonds(self, keys: Sequence[str], ladder: Floats, hedges: Floats, steps: Floats) -> None:
        """``steps`` are the changes in price that the ladder is for."""
        self._steps.update(zip(keys, steps.tolist(), strict=True))
        for key, risk, hedge in zip(keys, ladder.tolist(), hedges.tolist(), strict=True):
            self._add(_BONDS, key, risk, hedge)

    def add_other(self, risk: QuoteRisk, gradient: Floats, hedged: Floats) -> None:
        """To an object that rests on the live curves, with what it adds there alone and with its hedges."""
        self._others[risk.source] = (
            self._others[risk.source].plus(risk) if risk.source in self._others else risk
        )
        self.gradient += gradient
        self._of_hedges += hedged - gradient

    def add_fit(self, name: str, curve: FittedCurve, gradient: Floats, last_day: int) -> None:
        """``gradient`` is by its parameters."""
        curves, keys = self.markets.curves, curve.targets.keys
        ladder, hedges, live = curve.risk(gradient)
        self.notes += extrapolated(name, curve.last_day, last_day)
        if not isinstance(curve.targets, IndexTargets):
            return self.add_bonds(keys, ladder, hedges, curve.steps)
        self.add_live(curve.live, live)
        for each in curve.live.layout.shapes.keys() & curves.keys():
            self.read(each)
        owners = [owner for each in curves.calibrations for owner in each.group.owners]
        columns = curves.columns
        for key, risk, hedge in zip(keys, ladder.tolist(), hedges.tolist(), strict=True):
            if key in columns:
                self._ladder[columns[key]] += risk
                self.read(owners[columns[key]])
            else:
                self._add(FUTURES_RISK if "_FUTURE/" in key else _RATES, key, risk, hedge)
        return None

    def book_value(
        self, pv: float, trades: int, errors: Mapping[str, str], estimated: Mapping[str, str]
    ) -> BookValue:
        curves, hedged = self.markets.curves, self.gradient + self._of_hedges
        if self._ladder.any():
            # Hedges are valued on the live curves, so they offset the gradient there that has this ladder.
            by_coefficients = curves.ladders(np.eye(len(hedged)))
            hedged = hedged + np.linalg.lstsq(by_coefficients.T, self._ladder, rcond=None)[0]
        value = book_value(
            curves,
            pv,
            self.gradient,
            trades,
            last_days=self._last_days,
            discount_curves=self.discount_curves,
            errors=errors,
            estimated=estimated,
            sources=self.sources,
            risks=[
                *(
                    self._risk(each)
                    for each in (_BONDS, _RATES, FUTURES_RISK)
                    if each.source in self._entries
                ),
                *self._others.values(),
            ],
            notes=self.notes,
            hedged=hedged,
        )
        return value._replace(ladder=value.ladder + self._ladder)

    def _add(self, kind: QuoteRisk, key: str, risk: float, hedge: float) -> None:
        entries = self._entries.setdefault(kind.source, {})
        known = entries.get(key, (0.0, 0.0))
        entries[key] = known[0] + risk, known[1] + hedge

    def _risk(self, kind: QuoteRisk) -> QuoteRisk:
        entries = {
            key: each for key, each in self._entries[kind.source].items() if not abs(each[0]) < SMALLEST_RISK
        }
        ladder, hedges = ({key: each[side] for key, each in entries.items()} for side in (0, 1))
        total = sum(ladder.values()) - (self.spread01 if kind is _BONDS else 0.0)
        return kind._replace(total=total, ladder=ladder, hedges=hedges, steps=self._steps)
