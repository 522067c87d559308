"""The flows of zero-coupon and year-on-year swaps, and of linked bonds."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from core.arrays import Bools
from core.dates.daycount import DAYS_PER_YEAR
from core.inflation.block import Block, Part
from core.inflation.gaussian import Price, Reading
from core.inflation.position import LinkedPosition, Style
from core.inflation.settings import MODEL, ThreeFactorSettings
from core.inflation.sheet import ANNUITY, QUOTED, VALUE, VOL_STEP, Flows, Level, Model
from core.inflation.terms import Coupons, Terms
from core.inflation.three_factor import three_factor
from core.inflation.valuation import Scope
from core.instruments.context import FlowContext


def compile_linked(positions: Sequence[LinkedPosition], context: FlowContext) -> Block:
    return Block(positions, context, _scope, _write)


def chosen(flows: Flows, wanted: Bools) -> Flows:
    """Some of the flows."""

    def reading(each: Reading) -> Reading:
        return each._replace(days=each.days[wanted])

    def level(each: Level) -> Level:
        price = Price(reading(each.price.reading), [*map(reading, each.price.numeraire)])
        return Level(each.source, each.points[wanted], each.known[wanted], price)

    trades, pay, amounts, above, below = flows
    return Flows(trades[wanted], pay[wanted], amounts[wanted], [*map(level, above)], [*map(level, below)])


def _scope(style: Style, context: FlowContext) -> Scope:
    name, yearly = style.linkage.name, style.kind == "yoy_inflation_swap"
    return Scope(name, style.discount_curve or context.discount, f"{name}-{MODEL}", year_on_year=yearly)


@lru_cache(maxsize=64)
def _model(settings: ThreeFactorSettings) -> Model:
    vols = {name: getattr(settings, name) + VOL_STEP for name in ("nominal_vol", "real_vol", "index_vol")}
    return Model(three_factor(settings).state, three_factor(replace(settings, **vols)).state)


def _write(terms: Terms, part: Part) -> None:
    style = terms.style
    model = _model(style.model) if style.model else None
    if style.kind == "linked_bond":
        part.coupons.append(_bond(terms, model))
        return
    base = terms.level(terms.year_before()) if style.months else terms.base()
    terms.sheet.add(VALUE, terms.flows(terms.fixed_leg(), [terms.level(terms.end)], [base]), model)


def _bond(terms: Terms, model: Model | None) -> Coupons:
    sheet, months, base, level = terms.sheet, terms.months, terms.base(), terms.level(terms.end)
    years, last = terms.coupon_years(), terms.end == terms.last_day
    # A bond that is not yet issued is quoted for its issue date.
    settled = np.maximum(terms.first_day, sheet.today)
    credit = np.exp(-terms.of("spread") * (terms.pay - sheet.today) / DAYS_PER_YEAR)
    face = terms.notional * credit
    linked = terms.flows(terms.notional * (years * terms.of("rate") + last), [level], [base])
    sheet.add(VALUE, linked, model, credit)
    sheet.add(ANNUITY, linked._replace(amounts=face * years))
    today = terms.notional * np.exp(-terms.of("spread") * (settled - sheet.today) / DAYS_PER_YEAR)
    sheet.add(QUOTED, chosen(Flows(terms.trades, settled, today, [terms.level(settled)], [base]), last))
    if model and (floored := last & terms.of("floor")).any():
        principal = chosen(linked._replace(amounts=np.abs(face)), floored)
        nominal = principal._replace(above=(), below=())
        sheet.option(nominal, principal, np.sign(face[floored]), principal.pay, model)
    passed = np.clip((sheet.today - terms.start) / (terms.end - terms.start), 0.0, 1.0)
    return Coupons(terms.trades, years, years * passed, np.full(len(years), 12 / months))
