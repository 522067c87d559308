"""The cash that trades pay or receive between the valuation date and a later one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from core.arrays import times
from core.credit.exposure import remainder
from core.credit.plan import CreditPlan
from core.curves.atom_map import AtomMap
from core.curves.curve_set import CurveSet
from core.dates.cds_dates import DAYS_A_YEAR, coupons, settlement_day
from core.instruments.atoms import AtomTable
from core.instruments.catalogue import AnyPosition
from core.instruments.cds import CdsPosition
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.legs import Position
from core.instruments.option_terms import OptionPosition
from core.portfolio.futures import at_its_quote, is_future
from core.portfolio.option_pricing import Underlying, prices, trade_pvs
from core.portfolio.optionlets import Optionlets
from core.portfolio.values import Markets


def cash_due(positions: Sequence[AnyPosition], markets: Markets, until: int) -> dict[str, float]:
    """By book: what is received less what is paid, up to and including the day ``until``.

    It is undiscounted. A rate that is not yet fixed is its forward, and no name defaults meanwhile.
    """
    context = replace(markets.curves.context, until=until)
    linear: list[Position] = []
    caps: list[OptionPosition] = []
    amounts: list[tuple[AnyPosition, float]] = []
    for each in positions:
        if isinstance(each, CdsPosition):
            amounts.append((each, _credit(each, markets.hazards.plan, until) if markets.hazards else 0.0))
        elif isinstance(each, Position):
            linear.append(at_its_quote(each, markets.curves) if is_future(each) else each)
        elif each.product == "caps":
            caps.append(each)
        else:
            linear.append(each.fee)
    amounts += zip(linear, _linear(linear, markets.curves, context), strict=True)
    for _, group in groupby(sorted(caps, key=lambda cap: cap.index.name), lambda cap: cap.index.name):
        own = list(group)
        options = Optionlets(own, np.zeros(len(own), np.int64), context)
        under = Underlying(options, markets.curves)
        amounts += zip(own, trade_pvs(options, under, prices(options, under, None)).tolist(), strict=True)
    due: dict[str, float] = {}
    for position, amount in amounts:
        due[position.book] = due.get(position.book, 0.0) + amount
    return due


def _linear(positions: list[Position], curves: CurveSet, context: FlowContext) -> list[float]:
    table = AtomTable()
    flows = compile_flows(positions, table, context)
    if not table.size:
        return [0.0] * len(positions)
    atoms = AtomMap(table, curves.layout)
    atoms.catch_up()
    return list(times(flows.value, atoms.state(curves.coefficients).values).tolist())


def _credit(position: CdsPosition, plan: CreditPlan, until: int) -> float:
    found, left = remainder(position, plan)
    # A claim whose recovery is not final is valued as if it settled in three days, and stays open.
    last = min(until, settlement_day(plan.today) - 1) if found.pending else until
    cash = sum(amount for day, amount in found.cash if day <= last)
    if found.contract and not position.option:
        start, end, pay = coupons(*found.contract)
        cash -= (
            left * position.notional * position.coupon * int((end - start)[pay <= until].sum()) / DAYS_A_YEAR
        )
    return cash
