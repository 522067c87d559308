"""What a bond trade holds, apart from who holds it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from core.arrays import Bools, Floats, Ints
from core.bonds.terms import Security
from core.fitted.discounting import Discounting
from core.fitted.risk import Risks
from core.portfolio.values import Markets

_LONGEST_EX_COUPON = 60  # calendar days; 30 business days may be given


class Recovery(Protocol):
    """What some lines would get on their issuer's default, beside their flows. Arrays are by line."""

    def values(self, markets: Markets) -> tuple[Floats, Floats]:
        """Today's value per 100 of face: for a holder, and for a buyer whose trade has yet to settle."""

    def add_risk(self, risks: Risks, sizes: Floats, priced: Bools) -> None:
        """Add the risk of holding so many hundreds of each line that is priced."""


class Implied(Protocol):
    """A way to value an issuer's bonds that is no curve of its own."""

    def discounting(self, name: str, days: Ints, at_risk: Bools) -> Discounting:
        """``at_risk`` says on which of the days the issuer pays."""

    def recovery(self, today: int, settlements: Ints, ends: Ints, spreads: Floats) -> Recovery | None:
        """Of lines that are repaid on ``ends``, at these Z-spreads, unless the discounting holds it."""


class Line(NamedTuple):
    """Trades of one line differ only in size and in their cash, so they are valued together.

    It is marked at the price of the bond with the id ``marked``. Otherwise it is valued at ``z_spread``
    over the fitted curve ``model``, or over its live curve. ``settlement`` decides which coupons it gets.
    ``implied`` stands for a ``model`` that is no fitted curve.
    """

    bond: Security
    marked: str | None
    model: str | None
    z_spread: float
    settlement: int
    pays_accrued: bool
    implied: Implied | None = None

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
