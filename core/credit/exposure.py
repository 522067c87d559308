"""What is left of a CDS today: protection on some curves, and cash."""

from typing import NamedTuple

from core.credit.build import HazardSet
from core.credit.legs import Contract
from core.credit.plan import CreditPlan
from core.dates.cds_dates import DAYS_A_YEAR, accrued_years, coupons, settlement_day
from core.dates.days import to_day
from core.dates.tenor import MAX_YEARS
from core.errors import InputError
from core.instruments.cds import CdsPosition


class Exposure(NamedTuple):
    """``shares`` of the notional, by curve, are protected under ``contract``. ``cash`` is (day, amount).

    ``pending`` names defaults whose recovery is not final. With an ``error``, ``shares`` holds only the
    curve that is lacking, if it is quoted.
    """

    position: CdsPosition
    contract: Contract | None = None
    shares: tuple[tuple[str, float], ...] = ()
    cash: tuple[tuple[int, float], ...] = ()
    pending: tuple[str, ...] = ()
    error: str | None = None


def exposure(position: CdsPosition, hazards: HazardSet) -> Exposure:
    plan, name, today = hazards.plan, position.entity.name, hazards.plan.today
    pool = plan.pool(name)
    defaulted = pool.defaulted if pool else (name,) if name in plan.defaults else ()
    share = 1 / pool.size if pool else 1.0
    left, cash, pending = max(1 - share * len(defaulted), 0.0), list(position.cash), []
    for each in defaulted:
        event, day = plan.defaults[each], to_day(plan.defaults[each].date)
        # An index that is traded after a default no longer holds the name.
        if position.start <= day <= position.end and (not pool or position.traded <= day):
            cash.append(_settlement(position, plan, each, share))
            pending += [each] * (event.recovery is None)
    # The standard model drops a coupon at step-in. Whoever already holds the trade still pays it.
    if position.traded < today and position.start <= today < position.end + 3:
        start, end, pay = (int(each[0]) for each in coupons(today, position.end))
        if end <= today + 1:
            cash.append((pay, -left * position.notional * position.coupon * (end - start) / DAYS_A_YEAR))
    due = tuple(each for each in cash if each[0] > today and each[1])
    if position.end <= today or left < share / 2:
        return Exposure(position, cash=due, pending=tuple(pending))
    try:
        if position.end - today > 366 * MAX_YEARS:
            raise InputError(f"it runs for more than {MAX_YEARS} years")
        shares = _shares(position, plan, left)
    except InputError as error:
        return Exposure(position, error=str(error))
    for curve, _ in shares:
        if curve not in hazards.curves:
            return Exposure(position, shares=((curve, 0.0),), error=f"there is no hazard curve {curve}")
    return Exposure(
        position, Contract(max(position.start, today + 1), position.end), shares, due, tuple(pending)
    )


def _shares(position: CdsPosition, plan: CreditPlan, left: float) -> tuple[tuple[str, float], ...]:
    """An index with no quotes of its own is priced on its constituents."""
    entity, pool = position.entity, plan.pool(position.entity.name)
    if position.priced_on != "constituents":
        try:
            return ((plan.curve_of(entity), left),)
        except InputError:
            if position.priced_on or not (pool and pool.members):
                raise
    assert pool
    return tuple((plan.curve_of(entity._replace(name=each)), 1 / pool.size) for each in pool.members)


def _settlement(position: CdsPosition, plan: CreditPlan, name: str, share: float) -> tuple[int, float]:
    """The loss, less the coupon accrued up to and including the day of default."""
    event, entity = plan.defaults[name], position.entity
    day, recovery = to_day(event.date), event.recovery
    paid = to_day(event.settlement_date) if event.settlement_date else settlement_day(day)
    if recovery is None:
        recovery = plan.expected.get((name, entity.seniority), entity.usual_recovery)
        paid = max(paid, settlement_day(plan.today))
    accrued = position.coupon * (accrued_years(day, position.end) + 1 / DAYS_A_YEAR)
    return paid, share * position.notional * (1 - recovery - accrued)
