"""What a bond trade holds, apart from who holds it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from core.arrays import Bools, Ints
from core.bonds.terms import Security
from core.fitted.discounting import Discounting

_LONGEST_EX_COUPON = 60  # calendar days; 30 business days may be given


class Line(NamedTuple):
    """Trades of one line differ only in size and in their cash, so they are valued together.

    It is marked at the price of the bond with the id ``marked``. Otherwise it is valued at ``z_spread``
    over the fitted curve ``model``, or over its live curve. ``settlement`` decides which coupons it gets.
    ``implied`` makes a ``model`` that is no fitted curve, from its days and which of them the issuer pays on.
    """

    bond: Security
    marked: str | None
    model: str | None
    z_spread: float
    settlement: int
    pays_accrued: bool
    implied: Callable[[str, Ints, Bools], Discounting] | None = None

    def on(self, today: int) -> "Line":
        """Without what no longer tells it from other lines."""
        if self.settlement > today:
            return self
        long_ago = today - (_LONGEST_EX_COUPON if self.bond.ex_coupon_days else 0)
        return self._replace(settlement=max(self.settlement, long_ago), pays_accrued=False)


class Holding(NamedTuple):
    """``face`` is positive if bought. ``payments`` are (day, amount received): its price and its fee."""

    line: Line
    face: float
    payments: tuple[tuple[int, float], ...]

    @classmethod
    def total(cls, holdings: Sequence["Holding"]) -> "Holding":
        """Of one line."""
        payments: dict[int, float] = {}
        for each in holdings:
            for day, amount in each.payments:
                payments[day] = payments.get(day, 0.0) + amount
        return cls(holdings[0].line, sum(each.face for each in holdings), tuple(payments.items()))
