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

_NOTHING = 1e-9  # of a notional; less is rounding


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


def remainder(position: CdsPosition, plan: CreditPlan) -> tuple[Exposure, float]:
    """Its cash and its contract, after the defaults so far; and the share of its notional that is left.

    A default takes its loss from the bottom of the pool and its recovery from the top.
    A single name is a pool of one.
    """
    name, today, (attach, detach) = position.entity.name, plan.today, position.band or (0.0, 1.0)
    pool = plan.pool(name)
    defaulted = pool.defaulted if pool else (name,) if name in plan.defaults else ()
    bottom, top, left, opening = 0.0, 1.0, 1.0, 1.0
    cash, pending = list(position.cash), []
    for each in defaulted:
        event, size = plan.defaults[each], 1 / pool.size if pool else 1.0
        day, recovery = to_day(event.date), event.recovery
        paid = to_day(event.settlement_date) if event.settlement_date else settlement_day(day)
        if recovery is None:
            recovery = plan.expected.get((each, position.entity.seniority), position.entity.usual_recovery)
            paid = max(paid, settlement_day(today))
        edges = bottom, bottom + size * (1 - recovery), top - size * recovery
        before, lost, kept = (min(max(edge, attach), detach) / (detach - attach) for edge in edges)
        # An index that is traded after a default no longer holds the name.
        if pool and day < position.traded:
            opening = kept - lost
        elif position.start <= day <= position.end:
            accrued = position.coupon * (accrued_years(day, position.end) + 1 / DAYS_A_YEAR)
            cash.append((paid, position.notional * (lost - before - accrued * (left - kept + lost))))
        if (
            event.recovery is None
            and (position.band or position.traded <= day or not pool)
            and day <= position.end
        ):
            pending.append(each)
        (_, bottom, top), left = edges, kept - lost
    if position.opening:
        cash.append((position.opening[0], opening * position.opening[1]))
    # The standard model drops a coupon at step-in. Whoever already holds the trade still pays it.
    if position.traded < today and position.start <= today < position.end + 3:
        start, end, pay = (int(each[0]) for each in coupons(today, position.end))
        if end <= today + 1:
            cash.append((pay, -left * position.notional * position.coupon * (end - start) / DAYS_A_YEAR))
    if position.option:
        cash = list(position.cash)
    contract = (
        Contract(max(position.start, today + 1), position.end)
        if position.end > today and left > _NOTHING
        else None
    )
    due = tuple(each for each in cash if each[0] > today and each[1])
    return Exposure(position, contract, cash=due, pending=tuple(pending)), left


def exposure(position: CdsPosition, hazards: HazardSet) -> Exposure:
    """Of a CDS."""
    plan, today = hazards.plan, hazards.plan.today
    found, left = remainder(position, plan)
    if found.contract is None:
        return found
    try:
        if position.end - today > 366 * MAX_YEARS:
            raise InputError(f"it runs for more than {MAX_YEARS} years")
        shares = _shares(position, plan, left)
    except InputError as error:
        return Exposure(position, error=str(error))
    for curve, _ in shares:
        if curve not in hazards.curves:
            return Exposure(position, shares=((curve, 0.0),), error=f"there is no hazard curve {curve}")
    return found._replace(shares=shares)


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
