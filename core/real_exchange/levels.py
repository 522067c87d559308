"""The foreign index and the FX rate, as the levels that flows are multiples of."""

import numpy as np

from core.arrays import Floats, Ints
from core.dates.days import to_date
from core.fx.pairs import Pair, fixed_rates
from core.inflation.atoms import FOREIGN_INDEX, FX
from core.inflation.gaussian import Price, Reading
from core.inflation.position import Linkage
from core.inflation.sheet import Level, Sheet
from core.inflation.three_factor import ACCOUNT
from core.real_exchange import economies


def foreign_level(
    sheet: Sheet, linkage: Linkage, trades: Ints, days: Ints, given: Floats | None = None
) -> Level:
    """Its swaps pay foreign money, so its forward is a mean under the foreign bond of the day."""
    _, points, known, (reading, numeraire) = sheet.level(linkage, trades, days, given)
    bond = [*numeraire, Reading(economies.EXCHANGE, sheet.ahead(days))]
    return Level(FOREIGN_INDEX, points, known, Price(reading._replace(factor=economies.FOREIGN_INDEX), bond))


def fx_forward(sheet: Sheet, days: Ints) -> Level:
    """What turns foreign money that is paid on each day into domestic."""
    ahead = sheet.ahead(days)
    price = Price(Reading(economies.EXCHANGE, ahead), [Reading(ACCOUNT, ahead, -1.0)])
    return Level(FX, days, np.ones(len(days)), price)


def fx_fixing(
    sheet: Sheet, pair: Pair, name: str, home: str, trades: Ints, days: Ints, given: Floats | None = None
) -> Level:
    """The rate that is fixed for value on each day, unless one above zero is ``given``.

    Today's fixing is read from the forward until it comes.
    """
    fixed_on = pair.calendar.shift(days, -pair.spot_lag)
    known = fixed_rates(sheet.fixings, name, pair.other(home), fixed_on)
    known[fixed_on > sheet.today] = np.nan
    known = known if given is None else np.where(given > 0, given, known)
    unknown = np.isnan(known)
    for row in np.flatnonzero(unknown & (fixed_on < sheet.today)).tolist():
        sheet.errors.setdefault(
            int(trades[row]), f"the {name} fixing of {to_date(int(fixed_on[row]))} is missing"
        )
    reading = Reading(economies.EXCHANGE, unknown * sheet.ahead(fixed_on))
    price = fx_forward(sheet, days).price._replace(reading=reading)
    return Level(FX, unknown * days, np.where(unknown, 1.0, known), price)
