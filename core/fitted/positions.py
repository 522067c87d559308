"""Swaps, FRAs, deposits and futures that name a fitted curve. It stands in for its index's live curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from core.arrays import Floats, times
from core.curves.atom_map import AtomState, Layout
from core.curves.rows import Levels, Rows
from core.errors import InputError
from core.fitted.discounting import FittedDiscounting
from core.fitted.risk import Risks
from core.fitted.settings import Fitting
from core.fitted.targets import daily_shape
from core.instruments.atoms import AtomTable
from core.instruments.catalogue import AnyPosition
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.legs import Position
from core.market.conventions import Conventions, Index
from core.portfolio.cash import cash_due
from core.portfolio.family import FamilyPosition, Grouped
from core.portfolio.values import BookValue, Markets, TradeValues


class FittedPosition(FamilyPosition, frozen=True, kw_only=True):
    curved = True

    model: str
    fitted_index: Index
    position: Position

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> "_Block":
        by_model: dict[tuple[str, Index], list[Position]] = {}
        for each in positions:
            by_model.setdefault((each.model, each.fitted_index), []).append(each.position)
        return _Block([_Group(*fit, own, context) for fit, own in by_model.items()])


def on_fit(position: AnyPosition, fit: Fitting, conventions: Conventions) -> FittedPosition:
    if not isinstance(position, Position):
        raise InputError(f"{fit.name} is a fitted curve, which values no options")
    if fit.settings.index is None:
        raise InputError(f"{fit.name} is fitted to bonds, and values only bonds")
    index = conventions.index(fit.settings.index)
    return FittedPosition(
        id=position.id,
        book=position.book,
        currency=position.currency,
        model=fit.name,
        fitted_index=index,
        position=position,
    )


class _State(NamedTuple):
    pv: Floats
    levels: Levels
    atoms: AtomState


class _Group:
    """Those of one model."""

    def __init__(self, model: str, index: Index, positions: list[Position], context: FlowContext) -> None:
        table, self.positions = AtomTable(), positions
        self.ids = [each.id for each in positions]
        flows = compile_flows(
            positions, table, replace(context, curves=frozenset({index.name, *(context.curves or ())}))
        )
        self._errors, self._flows = dict(flows.errors), flows
        for row, each in enumerate(positions):
            if index.name not in (
                context.position_discount(each),
                *(leg.style.index.name for leg in each.legs),
            ):
                self._errors[row] = f"{model} is a curve of {index.name}, which the trade does not read"
        self._priced = ~np.isin(np.arange(len(positions)), list(self._errors))
        self._rows = Rows(table, [flows.value], np.zeros(len(positions), np.int64), 1)
        self._shape = daily_shape(index, table, context)
        self._fit = FittedDiscounting(model, np.array(self._shape.knots))
        reach, discount_curves = table.reach(np.arange(table.size))
        self._live = {name: day for name, day in reach.items() if name != index.name}
        self._fit.discounts = index.name in discount_curves
        self._discount_curves = discount_curves - {index.name}
        self._named = {leg.style.index.name for each in positions for leg in each.legs} - {index.name}

    def value(self, markets: Markets) -> BookValue:
        state, risks, count = self._state(markets), Risks(markets), len(self._shape.knots)
        risks.sources |= markets.objects.curve_nodes(markets.curves.plan.currency, self._named)
        if isinstance(state, str):
            self._fit.add_risk(risks, np.zeros(count), np.zeros(count, bool))
            return risks.book_value(0.0, len(self.ids), dict.fromkeys(self.ids, state), {})
        gradient = self._rows.gradient(self._priced.astype(float), state.levels, state.atoms)[0]
        self._fit.add_risk(risks, gradient[:count], np.ones(count, bool))
        risks.add_live(state.levels, np.append(np.zeros(count), gradient[count:]))
        risks.discount_curves |= self._discount_curves
        for name, day in self._live.items():
            risks.read(name, day)
        errors, estimated = (
            {self.ids[row]: text for row, text in each.items()}
            for each in (self._errors, self._flows.estimated)
        )
        return risks.book_value(float(state.pv[self._priced].sum()), len(self.ids), errors, estimated)

    def trade_values(self, markets: Markets) -> TradeValues:
        if isinstance(state := self._state(markets), str):
            nothing = np.full(len(self.ids), np.nan)
            return TradeValues(self.ids, nothing, nothing, [state] * len(self.ids))
        pv, annuity = np.where(self._priced, state.pv, np.nan), times(self._flows.annuity, state.atoms.values)
        par = np.array([each.rate for each in self.positions]) - pv / np.where(annuity != 0, annuity, np.nan)
        return TradeValues(self.ids, pv, par, [self._errors.get(row) for row in range(len(pv))])

    def _state(self, markets: Markets) -> _State | str:
        if isinstance(logs := self._fit.log_factors(markets), str):
            return logs
        live = Levels.of(markets.curves, self._live)
        levels = Levels(
            Layout([self._shape, *live.layout.shapes.values()]), np.append(logs, live.coefficients)
        )
        pv, atoms = self._rows.at(levels)
        return _State(pv, levels, atoms)


class _Block(Grouped[_Group]):
    def cash_due(self, markets: Markets, until: int) -> float:
        """What is paid so soon is fixed already, or all but, so the live curves serve."""
        positions = [each for group in self.groups for each in group.positions]
        errors = self.trade_values(markets).error
        priced = [each for each, error in zip(positions, errors, strict=True) if error is None]
        return sum(cash_due(priced, markets, until).values())
