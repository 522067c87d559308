"""Which contract a rate future is, and the dates of that contract."""

from datetime import date

from core.dates.days import FIRST_DATE, LAST_DATE, month_of, month_start, parse_day, third_wednesday, to_day
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.instruments.trades import Future
from core.market.contracts import Contract, months_to_key, spell_month
from core.market.conventions import Conventions, Index, parse_frequency

_QUARTER = Tenor(3, "M")
_CENTURY_MIDDLE = 12 * (2030 - 1970)  # so that years of two digits run from 1980 to 2079, as in files


def future_terms(
    trade: Future, index: Index, conventions: Conventions, trade_date: date | None
) -> tuple[int, Tenor]:
    """Return the month, counted from January 1970, and the tenor that the future's quote key has."""
    tenor = parse_frequency(trade.tenor) if trade.tenor else None
    contract = _contract(trade.contract, index, conventions) if trade.contract else None
    if contract and contract.months:
        if tenor not in (None, own := Tenor(contract.months, "M")):
            raise InputError(f"the period of {trade.contract} is {own}, not {tenor}; leave out tenor")
        tenor = own
    elif contract and index.overnight and not tenor:
        raise InputError(f"the period of {contract.root} is not built in; give tenor, such as 1M or 3M")
    tenor = tenor or (_QUARTER if index.overnight else index.tenor)
    if tenor.unit != "M" or tenor.length > 12 or not (index.overnight or tenor == index.tenor):
        raise InputError(f"there is no {tenor} future on {index.name}")
    given = month_of(parse_day(f"{trade.month}-01")) if trade.month else None
    if contract is None or contract.month is None:
        if given is None:
            raise InputError("a future needs a month, or a contract with its month and year, such as SR3Z24")
        return given, tenor
    near = given or (month_of(to_day(trade_date)) if trade_date else None)
    if near is None and len(contract.year) == 1:
        raise InputError(f"{trade.contract} has no decade, so the trade needs a trade_date")
    named = contract.named_month(near if near and len(contract.year) == 1 else _CENTURY_MIDDLE)
    month = named + months_to_key(index.overnight, tenor.length)
    if not month_of(to_day(FIRST_DATE)) <= month <= month_of(to_day(LAST_DATE)):
        raise InputError(f"{trade.contract} lies outside the years {FIRST_DATE.year} to {LAST_DATE.year}")
    if given not in (None, month):
        raise InputError(
            f"the month of {trade.contract} is {spell_month(month)}, not {trade.month}; leave out month"
        )
    return month, tenor


def _contract(ticker: str, index: Index, conventions: Conventions) -> Contract:
    if (contract := conventions.contract(index.currency, ticker)) is None:
        raise InputError(
            f"contract {shown(ticker)} is no known {index.currency} future; "
            f"give month and tenor, or list its root under indices.{index.family}.futures"
        )
    if contract.family != index.family:
        raise InputError(f"{ticker} is a future on {contract.family}, not on {index.name}")
    return contract


def future_period(index: Index, month: int, tenor: Tenor) -> tuple[int, int]:
    """The reference period of a future whose key names ``month`` (in months since 1970).

    A term future starts on that month's third Wednesday. An overnight one ends on it, except
    that a one-month contract covers the calendar month.
    """
    if not index.overnight:
        start = index.calendar.adjust(third_wednesday(month))
        return start, index.maturity(start)
    if tenor.length == 1:
        return month_start(month), month_start(month + 1)
    return third_wednesday(month - tenor.length), third_wednesday(month)


def last_trading_day(index: Index, start: int, end: int) -> int:
    """A term future trades until its rate fixes, an overnight one until its period's last business day."""
    return index.fixing_calendar.shift(*((end, -1) if index.overnight else (start, -index.spot_lag)))
