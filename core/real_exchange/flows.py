"""The flows of the trades of Eksi's section 4.6, in domestic money."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.inflation.block import Block, Part
from core.inflation.flows import chosen
from core.inflation.position import Style
from core.inflation.sheet import ANNUITY, QUOTED, VALUE, Flows, Level
from core.inflation.terms import Terms
from core.instruments.context import FlowContext
from core.real_exchange.economies import two_economies
from core.real_exchange.levels import foreign_level, fx_fixing, fx_forward
from core.real_exchange.position import PairPosition, PairStyle
from core.real_exchange.valuation import PairScope

_UNFIXED = "the indices at its start are not yet published; give base_index and foreign_base_index"


def compile_pairs(positions: Sequence[PairPosition], context: FlowContext) -> Block:
    return Block(positions, context, _scope, _write)


def _scope(style: Style, context: FlowContext) -> PairScope:
    assert isinstance(style, PairStyle)
    home, abroad = style.linkage.name, style.foreign
    discount = style.discount_curve or context.discount
    return PairScope(home, discount, f"{home}-{abroad.name}", abroad.name, abroad.currency)


def _write(terms: Terms, part: Part) -> None:
    style = terms.style
    assert isinstance(style, PairStyle)
    if style.fx_index:
        _relative_swap(terms, style)
    elif style.kind == "linked_fx_option":
        _option(terms, style, part)
    elif style.kind == "linked_fx_swap":
        ones = np.ones(len(terms.pay))
        _exchange(terms, _foreign(terms, style, ones), _domestic(terms, ones), VALUE)
    else:
        abroad = Terms(terms.sheet, terms.rows, terms.positions, style.foreign_months)
        foreign = _foreign(abroad, style, _delivered(abroad, "foreign_coupon"))
        _exchange(terms, foreign, _domestic(terms, _delivered(terms, "coupon")), VALUE)


def _relative_swap(terms: Terms, style: PairStyle) -> None:
    """The real rate is no traded asset, since it divides by the domestic index: its flows have convexity."""
    sheet, trades = terms.sheet, terms.trades

    def real_rate(days: Ints, bases: Sequence[Floats | None]) -> tuple[Level, Level, Level]:
        value_days = style.calendar.adjust(days, style.roll)
        fx = fx_fixing(
            sheet, style.pair, style.fx_index, style.linkage.currency, trades, value_days, bases[0]
        )
        return fx, foreign_level(sheet, style.foreign, trades, days, bases[1]), terms.level(days, bases[2])

    fx, abroad, home = real_rate(terms.end, [None] * 3)
    start = terms.year_before() if terms.months else terms.first_day
    old_fx, old_abroad, old_home = real_rate(start, [*map(terms.of, ("fx_base", "foreign_base", "base"))])
    growth = terms.flows(terms.fixed_leg(), [fx, abroad, old_home], [old_fx, old_abroad, home])
    assert style.joined
    sheet.add(VALUE, growth, two_economies(style.joined))


def _delivered(terms: Terms, coupon: str) -> Floats:
    """A bond's real flows for a unit of face. The seller keeps the coupons up to expiry."""
    coupons: Floats = terms.of(coupon) * terms.coupon_years() * (terms.pay > terms.of("expiry"))
    return np.where(terms.end == terms.last_day, coupons + 1, coupons)


def _domestic(terms: Terms, real: Floats) -> Flows:
    return terms.flows(terms.notional * real, [terms.level(terms.end)], [_fixed(terms, terms.base())])


def _foreign(terms: Terms, style: PairStyle, real: Floats) -> Flows:
    sheet, trades = terms.sheet, terms.trades
    base = foreign_level(sheet, style.foreign, trades, terms.first_day, terms.of("foreign_base"))
    above = [foreign_level(sheet, style.foreign, trades, terms.end), fx_forward(sheet, terms.pay)]
    return terms.flows(terms.notional / terms.of("rate") * real, above, [_fixed(terms, base)])


def _fixed(terms: Terms, base: Level) -> Level:
    for trade in terms.trades[base.points > 0].tolist():
        terms.sheet.errors.setdefault(trade, _UNFIXED)
    return base


def _exchange(terms: Terms, foreign: Flows, domestic: Flows, role: int) -> None:
    """The par rate keeps the foreign face, so the domestic one is in proportion to it."""
    sheet = terms.sheet
    sheet.add(role, foreign)
    sheet.add(role, domestic._replace(amounts=-domestic.amounts))
    sheet.add(ANNUITY, domestic._replace(amounts=-domestic.amounts / terms.of("rate")))


def _option(terms: Terms, style: PairStyle, part: Part) -> None:
    """On its expiry day it has its intrinsic value. After that it has none until it is ``exercised``."""
    sheet, expiry, put = terms.sheet, terms.of("expiry"), terms.of("put")
    if style.joined is None:  # it has lapsed
        return
    live = expiry >= sheet.today
    part.expired += (part.ids[row] for row in terms.trades[~live].tolist())
    part.options += terms.trades.tolist()
    side = np.sign(terms.notional)
    foreign, domestic = _foreign(terms, style, side), _domestic(terms, side)
    _exchange(terms, foreign, domestic, QUOTED)
    for wanted, legs in ((live & ~put, (foreign, domestic)), (live & put, (domestic, foreign))):
        if wanted.any():
            received, given = (chosen(each, wanted) for each in legs)
            sheet.option(received, given, side[wanted], expiry[wanted], two_economies(style.joined))
