"""A bond trade once its terms are resolved."""

from collections.abc import Mapping, Sequence
from typing import Self

from core.bonds.block import BondBlock
from core.bonds.holding import Holding, Line
from core.bonds.netting import Netted
from core.bonds.terms import BondTerms, Security, resolve_terms
from core.bonds.trades import Bond
from core.dates.days import to_date, to_day
from core.errors import InputError, shown, some
from core.fitted.settings import Fitting, find_fit
from core.instruments.context import FlowContext
from core.instruments.dating import parse_when
from core.market.conventions import Conventions
from core.portfolio.family import FamilyPosition


class BondPosition(FamilyPosition, frozen=True, kw_only=True):
    curved = True

    holding: Holding

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> BondBlock:
        return BondBlock({each.id: each.holding for each in positions}, context)

    @classmethod
    def summed(cls, blocks: Sequence[BondBlock]) -> Netted:
        return Netted(blocks)


def resolve_bond(
    trade: Bond, conventions: Conventions, bonds: Mapping[str, Security], fits: Mapping[str, Fitting]
) -> BondPosition:
    """Raises ``InputError`` on terms that make no sense."""
    bond = _security(trade, conventions, bonds)
    fit = find_fit(trade.model, bond.currency, fits) if trade.model else None
    if trade.model and fit is None:
        known = some([name for name, each in fits.items() if each.currency == bond.currency]) or "none"
        raise InputError(
            f"model {shown(trade.model)} is not under fitted_curves; {bond.currency} has {known}"
        )
    settlement = _settlement(trade, bond)
    face = trade.notional if trade.side == "buy" else -trade.notional
    payments = [(settlement, -face * trade.price / 100)] if trade.price else []
    if trade.fee:
        payments.append((_fee_day(trade, bond), -trade.fee))
    marked = trade.bond is not None and fit is None and trade.z_spread is None
    line = Line(
        bond,
        str(trade.bond).upper() if marked else None,
        fit.name if fit else None,
        trade.z_spread or 0.0,
        settlement,
        trade.price is not None and not bond.quoted_dirty,
    )
    holding = Holding(line, face, tuple(payments))
    return BondPosition(id=trade.id, book=trade.book, currency=bond.currency, holding=holding)


def _security(trade: Bond, conventions: Conventions, bonds: Mapping[str, Security]) -> Security:
    terms = {
        name: value for name in BondTerms.__struct_fields__ if (value := getattr(trade, name)) is not None
    }
    if trade.bond is None:
        if trade.maturity is None:
            raise InputError("give bond, an id of the config; or maturity and the bond's other terms")
        return resolve_terms(BondTerms(**terms), conventions)
    if (bond := bonds.get(trade.bond.upper())) is None:
        raise InputError(f"the config has no bond {shown(trade.bond)}; give its terms under [bonds.<id>]")
    if terms.pop("currency", bond.currency).upper() != bond.currency:
        raise InputError(f"currency is {shown(trade.currency)}, but {trade.bond} is in {bond.currency}")
    if terms:
        raise InputError(f"the config gives the terms of {trade.bond}; leave out {some(list(terms))}")
    return bond


def _settlement(trade: Bond, bond: Security) -> int:
    """A trade with neither a price nor a settlement date is a holding that settled long ago."""
    if trade.settlement_date:
        day = to_day(trade.settlement_date)
    elif trade.price is None:
        return 0
    elif trade.trade_date:
        day = bond.settlement(to_day(trade.trade_date))
    else:
        raise InputError("a price needs a settlement_date, or a trade_date from which it settles")
    if day >= bond.repaid:
        raise InputError(f"it settles on {to_date(day)}, but the bond is repaid on {to_date(bond.repaid)}")
    if bond.issue and day < bond.issue:
        raise InputError(f"it settles on {to_date(day)}, but the bond is issued on {to_date(bond.issue)}")
    return day


def _fee_day(trade: Bond, bond: Security) -> int:
    when = parse_when("fee_date", trade.fee_date) if trade.fee_date else None
    if isinstance(when, int):
        return when
    if when is None and trade.settlement_date:
        return to_day(trade.settlement_date)
    if trade.trade_date is None:
        raise InputError("a fee needs a fee_date, or a trade_date from which it is paid at settlement")
    traded = to_day(trade.trade_date)
    if when is None:
        return bond.settlement(traded)
    start = traded if when.unit == "D" else bond.settlement(traded)
    return to_day(to_date(bond.calendar.advance(start, when, "following")))
