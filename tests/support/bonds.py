"""Random bonds, and the same bonds in QuantLib."""

from datetime import date, timedelta

import msgspec
import QuantLib as ql

from core.bonds.terms import BondTerms, resolve_terms
from tests.support.markets import CONVENTIONS, TODAY
from tests.support.quantlib import DAY_COUNTS, ROLLS, to_ql

_MARKETS = {
    "EUR": (ql.TARGET(), "1Y", 2),
    "USD": (ql.UnitedStates(ql.UnitedStates.SOFR), "6M", 1),
    "GBP": (ql.UnitedKingdom(), "6M", 1),
}


def security(**terms):
    return resolve_terms(msgspec.convert(terms, BondTerms), CONVENTIONS)


def random_fixed(draw, today=TODAY):
    """New or seasoned, with odd first coupons, month ends, and some in their ex-coupon period."""
    maturity = today + timedelta(days=draw.randint(40, 11000))
    if draw.random() < 0.2:
        maturity = date(today.year + draw.randint(1, 30), today.month, today.day + draw.randint(0, 12))
    elif draw.random() < 0.2:
        maturity = date(maturity.year + 1, maturity.month, 1) - timedelta(days=1)
    terms = {
        "currency": draw.choice(list(_MARKETS)),
        "maturity": str(maturity),
        "issue_date": str(today - timedelta(days=draw.randint(0, draw.choice([100, 3000])))),
        "coupon": round(draw.uniform(0.001, 0.09), 4),
    }
    options = {
        "frequency": draw.choice(["3M", "6M", "1Y"]),
        "day_count": draw.choice(["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT-ISDA"]),
        "settlement_lag": draw.randint(0, 3),
        "ex_coupon_days": 7,
        "redemption": 102.0,
    }
    terms |= {name: value for name, value in options.items() if draw.random() < 0.35}
    # QuantLib finds a long period's regular dates by steps from its end, which drift off a month's last days.
    if draw.random() < 0.3 and maturity.day < 28 and len(dates := list(_schedule(terms, ql.Unadjusted))) > 3:
        terms["first_coupon_date"] = dates[2].ISO()
    return terms


def fixed_bond(terms, roll="following"):
    calendar, _, lag = _MARKETS[terms["currency"]]
    return ql.FixedRateBond(
        terms.get("settlement_lag", lag),
        100.0,
        _schedule(terms, ql.Unadjusted),
        [terms["coupon"]],
        day_counter(terms),
        ROLLS[roll],
        terms.get("redemption", 100.0),
        to_ql(terms["issue_date"]),
        calendar,
        # QuantLib counts to the first day without the coupon, and a prospectus to the last day with it.
        ql.Period(terms["ex_coupon_days"] - 1, ql.Days) if "ex_coupon_days" in terms else ql.Period(),
        calendar,
    )


def floating_bond(terms, index):
    overnight = isinstance(index, ql.OvernightIndex)
    usual = {"currency": terms["index"][:3], "frequency": "3M" if overnight else terms["index"][-2:]}
    schedule, spread = _schedule(usual | terms, ql.ModifiedFollowing), [terms.get("spread", 0.0)]
    leg = (ql.OvernightLeg if overnight else ql.IborLeg)([100.0], schedule, index, spreads=spread)
    calendar, _, lag = _MARKETS[usual["currency"]]
    return ql.Bond(lag, calendar, to_ql(terms["issue_date"]), leg)


def day_counter(terms):
    name = terms.get("day_count", "ACT/ACT-ICMA").removesuffix("-ISDA")
    return DAY_COUNTS.get(name) or ql.ActualActual(ql.ActualActual.ISMA)


def frequency(terms):
    return ql.Period(terms.get("frequency", _MARKETS[terms["currency"]][1])).frequency()


def _schedule(terms, roll):
    maturity = to_ql(terms["maturity"])
    return ql.Schedule(
        to_ql(terms["issue_date"]),
        maturity,
        ql.Period(frequency(terms)),
        ql.NullCalendar() if roll == ql.Unadjusted else _MARKETS[terms["currency"]][0],
        roll,
        roll,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(maturity),
        to_ql(terms["first_coupon_date"]) if "first_coupon_date" in terms else ql.Date(),
    )
