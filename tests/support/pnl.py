"""A book named B on a simulated market of all asset classes, and its P&L."""

from datetime import timedelta

import pytest

from tests.support.credit import spreads
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, THREE, TODAY, fixings, quotes
from tests.support.options import vols

TEN, TOMORROW = "IR_SWAP/RATE/EUR/2D/6M/10Y", TODAY + timedelta(1)
RATES = quotes(ESTER, SIX, THREE)
ALL = RATES | vols() | spreads()
FIXINGS = fixings(ESTER, SIX, THREE, today=TODAY + timedelta(30))


def opened(trades, market=ALL, day=TODAY, known=FIXINGS):
    known = {
        index: {when: rate for when, rate in each.items() if when <= day} for index, each in known.items()
    }
    desk = Desk(date=day).fix(known).tick(market).book(*({**each, "book": "B"} for each in trades))
    desk.cycle()
    return desk


def cold(*arguments, **options):
    return opened(*arguments, **options).pv("B")


def parts(desk, book="B"):
    """Those that are not nil, once it is checked that they sum."""
    found = dict(desk.books[book]["pnl"]["EUR"])
    assert found.pop("total") == pytest.approx(sum(found.values()), abs=1e-5)
    return {name: amount for name, amount in found.items() if abs(amount) > 1e-4}


def total(desk, book="B"):
    return desk.books[book]["pnl"]["EUR"]["total"]
