"""Values options under a model in a single call, for programs that use the library alone."""

from collections.abc import Iterable

import numpy as np

from core.curves.curve_set import CurveSet
from core.curves.rows import Levels, Rows
from core.errors import InputError
from core.instruments.atoms import AtomTable
from core.instruments.flows import compile_flows
from core.instruments.option_terms import OptionPosition
from core.instruments.options import OptionTrade
from core.instruments.underlyings import compile_underlyings
from core.models.discounts import Discounts
from core.models.model import Model
from core.models.option_flows import FlowLayout
from core.portfolio.valuation import checked_positions


def model_values(model: Model, curves: CurveSet, trades: Iterable[OptionTrade]) -> dict[str, float]:
    """The PV of each option by its id. Raises ``InputError`` for one that cannot be valued."""
    values = {}
    for position in checked_positions(curves, trades):
        if not isinstance(position, OptionPosition) or position.par_yield or position.decided:
            raise InputError(f"trade {position.id}: models value caps, and swaptions on a swap's own value")
        values[position.id] = _value(model, curves, position)
    return values


def _value(model: Model, curves: CurveSet, position: OptionPosition) -> float:
    table, context = AtomTable(), curves.context
    under, fee = (
        compile_underlyings([position], table, context),
        compile_flows([position.fee], table, context),
    )
    for error in (*under.flows.errors.values(), *fee.errors.values()):
        raise InputError(f"trade {position.id}: {error}")
    fees, state = Rows(table, [fee.value], np.zeros(1, np.int64), 1).at(
        Levels(curves.layout, curves.coefficients)
    )
    value, count = float(fees[0]), len(under.owner)
    if count:
        layout = FlowLayout(table, under, np.arange(count), position, context.today)
        discounts = Discounts.of(curves[context.position_discount(position.swap)], layout.days)
        for strike, put, held in position.rights:
            flows = layout.flows(
                state.values, np.full(count, strike), np.full(count, 1.0 - 2 * put), discounts
            )
            value += held * float(model.options(flows.payoffs(discounts)).sum())
    return value
