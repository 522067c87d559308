"""Resolves a Bermudan into its co-terminal swaptions, and an option on the spread into its one period."""

from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace

from core.arrays import Bools, Ints
from core.dates.days import add_months, parse_day, to_date, to_day
from core.dates.schedule import ScheduleRule, periods
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.instruments.bermudans import MAX_EXERCISES, Bermudan, SpreadOption
from core.instruments.dating import TradeDates, parse_when
from core.instruments.flows import leg_coupons
from core.instruments.legs import Leg, Position, Style
from core.instruments.option_terms import OptionPosition, resolve_option
from core.instruments.options import Cap, Floor, Swaption
from core.instruments.resolve import Resolver
from core.instruments.trades import Swap
from core.market.conventions import parse_frequency

T = TypeVar("T", bound=Struct)

_SLACK_DAYS = 6  # how far a roll convention can move a period's start from a regular grid


class Exercises(NamedTuple):
    """Each exercise's day, and the unadjusted start of the swap that it gives."""

    expiry: Ints
    start: Ints


def resolve_bermudan(
    trade: Bermudan, resolver: Resolver
) -> tuple[OptionPosition, ...] | OptionPosition | Position:
    """Its swaptions. Once decided it needs no model: it is its swap, or a swaption that has lapsed.

    Raises ``InputError`` on terms that make no sense.
    """
    first = resolve_option(_as(Swaption, trade, exercised=None), resolver)
    assert isinstance(first, OptionPosition) and first.expiry is not None
    begin, end = (str(to_date(day)) for day in first.swap.legs[0][1:3])
    swap = _as(Swap, trade, side="pay", rate=0.0, start=begin, end=end)
    legs = resolver.resolve(swap).legs[:2]
    exercises = _exercises(trade, first.expiry, legs, resolver.dates(trade, first.index, trade.trade_date))
    if trade.exercised is None and trade.exercised_date is None:
        return tuple(
            replace(
                first,
                expiry=expiry,
                swap=replace(first.swap, legs=tuple(leg._replace(start=start) for leg in legs)),
            )
            for expiry, start in zip(exercises.expiry.tolist(), exercises.start.tolist(), strict=True)
        )
    start = _start_taken(trade, exercises)
    if start is None or trade.settlement != "physical":
        return replace(first, decided=True)
    pays = (trade.option == "payer") == (trade.side == "buy")
    side: Literal["pay", "receive"] = "pay" if pays else "receive"
    return resolver.resolve(replace(swap, side=side, rate=trade.strike, start=str(to_date(start))))


def resolve_spread_option(trade: SpreadOption, resolver: Resolver) -> OptionPosition | Position:
    """A cap or floor of one period; once its spread is realised, the payment. Raises ``InputError``."""
    index = resolver.conventions.index(trade.index)
    if index.overnight:
        raise InputError(f"a spread option needs a term index, which {index.name} is not")
    expiry = _day("expiry", trade.expiry, resolver.dates(trade, index, trade.trade_date))
    if not index.fixing_calendar.is_open[expiry]:
        raise InputError(f"{index.name} has no fixing on {to_date(expiry)}; give a business day as expiry")
    start = index.calendar.adjust(index.fixing_calendar.shift(expiry, index.spot_lag))
    span = {
        "start": str(to_date(start)),
        "end": str(to_date(index.maturity(start))),
        "float_frequency": "term",
    }
    option = resolve_option(
        _as(Cap, trade, **span) if trade.option == "call" else _as(Floor, trade, **span), resolver
    )
    assert isinstance(option, OptionPosition)
    if trade.realised_spread is None:
        return option
    (strike, put, held), leg = option.rights[0], option.swap.legs[1]
    period = leg_coupons(leg.style, np.zeros(1, np.int64), [leg])
    paid = held * float(period.weight[0]) * max((trade.realised_spread - strike) * (-1 if put else 1), 0.0)
    style, day = (
        Style("payment", index, ScheduleRule(index.calendar, None), index.day_count),
        int(period.pay[0]),
    )
    return replace(option.fee, legs=(Leg(style, day, day, paid), *option.fee.legs))


def _exercises(trade: Bermudan, first: int, legs: tuple[Leg, ...], dates: TradeDates) -> Exercises:
    """A swap can be entered where both legs start a period."""
    fixed, floating = (
        periods(leg.style.schedule, np.array([leg.start]), np.array([leg.end])).unadjusted_start
        for leg in legs
    )
    calendar, starts = dates.calendar, np.append(legs[0].start, np.intersect1d(fixed[1:], floating[1:]))
    adjusted = calendar.adjust(starts, dates.roll)
    if trade.exercise_dates is not None:
        if trade.last_expiry or trade.exercise_frequency:
            raise InputError("exercise_dates stands for last_expiry and exercise_frequency; leave those out")
        expiry, chosen = _listed(trade.exercise_dates, first, adjusted)
    else:
        ends = np.array([first, calendar.adjust(int(adjusted[0]))])
        # The first spot may be counted over one city's holiday, which must not shorten every later notice.
        notice = dates.spot_lag if trade.start is None else int(np.diff(calendar.count_before(ends))[0])
        expiry = np.append(first, calendar.shift(adjusted[1:], -notice))
        last = _day("last_expiry", trade.last_expiry, dates) if trade.last_expiry else legs[0].end
        if last < first:
            raise InputError(f"last_expiry ({to_date(last)}) is before expiry ({to_date(first)})")
        if trade.last_expiry and isinstance(parse_when("last_expiry", trade.last_expiry), Tenor):
            last += _SLACK_DAYS  # a tenor names a period, and cannot name its notice day exactly
        chosen = np.flatnonzero((expiry <= last) & _regular(trade.exercise_frequency, starts))
        expiry = expiry[chosen]
    if len(expiry) > MAX_EXERCISES:
        raise InputError(
            f"it has {len(expiry):,} exercises, and the limit is {MAX_EXERCISES}; set exercise_frequency"
        )
    if (np.diff(expiry) <= 0).any():
        raise InputError("two of its periods have one exercise date; give exercise_dates")
    return Exercises(expiry, starts[chosen])


def _listed(text: str, first: int, starts: Ints) -> tuple[Ints, Ints]:
    """Each date gives the swap from the first of ``starts`` that is not before it."""
    try:
        days = [parse_day(each.strip()) for each in text.strip("; ").split(";")]
    except InputError as error:
        raise InputError(f"exercise_dates: {error}") from None
    expiry = np.array(days if days[0] == first else [first, *days])
    if (np.diff(expiry) <= 0).any():
        raise InputError(f"exercise_dates must rise from the expiry, {to_date(first)}")
    chosen = np.append(0, np.searchsorted(starts, expiry[1:]))
    if chosen[-1] == len(starts):
        raise InputError(
            f"exercise_dates: {to_date(int(expiry[-1]))} is after {to_date(int(starts[-1]))}, "
            "the last day on which both legs start a period"
        )
    return expiry, chosen


def _regular(text: str | None, starts: Ints) -> Bools:
    """Which starts lie a whole number of these periods from the first, or from the second after a stub."""
    if text is None or len(starts) == 1:
        return np.ones(len(starts), bool)
    step = parse_frequency(text)
    for anchor in starts[:2].tolist():
        counts = step.length * np.arange(int((starts[-1] - anchor) / step.rough_days) + 2)
        grid = anchor + 7 * counts if step.unit == "W" else add_months(0 * counts + anchor, counts)
        near = np.abs(starts[:, None] - grid) <= (0 if step.unit == "W" else _SLACK_DAYS)
        if near.any(axis=0)[grid <= starts[-1]].all():
            return np.asarray(near.any(axis=1) | (starts == starts[0]))
    raise InputError(f"exercise_frequency is {shown(text)}, but both legs do not start a period that often")


def _start_taken(trade: Bermudan, exercises: Exercises) -> int | None:
    if trade.exercised_date is None:
        if trade.exercised:
            raise InputError("it is exercised, so it needs the exercised_date")
        return None
    if trade.exercised is False:
        raise InputError("exercised is false, but there is an exercised_date; leave one of them out")
    day = parse_when("exercised_date", trade.exercised_date)
    if isinstance(day, Tenor):
        raise InputError(f"exercised_date is the tenor {day}; give a date")
    nearest = int(np.abs(exercises.expiry - day).argmin())
    if exercises.expiry[nearest] != day:
        raise InputError(
            f"exercised_date ({to_date(day)}) is none of its exercises; "
            f"the nearest is {to_date(int(exercises.expiry[nearest]))}"
        )
    return int(exercises.start[nearest])


def _day(field: str, text: str, dates: TradeDates) -> int:
    """A date, or a tenor from the trade date."""
    when = parse_when(field, text)
    if not isinstance(when, Tenor):
        return when
    if dates.trade_date is None:
        raise InputError(f"{field} is the tenor {when}, so the trade needs a trade_date")
    return to_day(to_date(dates.calendar.advance(to_day(dates.trade_date), when, dates.roll)))


def _as(kind: type[T], trade: Struct, **terms: Any) -> T:
    """A trade of another type, with the fields that both have."""
    shared = {name: value for name, value in asdict(trade).items() if name in kind.__struct_fields__}
    return kind(**shared | terms)
