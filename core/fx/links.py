"""How currencies are linked, and so what a payment in one is worth in another.

With ``S`` the spot rate for the day ``s``, ``D_C`` a currency's own discount curve and ``P`` the curve of the
currency ``U`` under collateral in ``C``, the forward price of ``U`` in ``C`` is

    F(T) = S * (P(T) / D_C(T)) / (P(s) / D_C(s)).

Forwards, of FX rates and of indices, are taken not to depend on the collateral. A currency ``V`` under any
collateral ``K`` is then discounted by ``D_K(T) * F(T) / F(today)``, with ``F`` the price of ``V`` in ``K``
(Fries, Multi-curve Construction, 2016, remark 1 and section 6.5). The logarithm of each of these is a sum of
log discount factors and log spot rates, so every flow is still a multiple of an atom.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.curves.curve import Curve
from core.errors import InputError
from core.fx.keys import FxKey
from core.fx.pairs import Pair, Pairs, collateral_curve
from core.fx.spots import Hop, Spots, no_spot, route


class Term(NamedTuple):
    """The log of a curve on the fixed ``day``, or else ``lag`` days before a payment; or of a spot quote."""

    name: str
    day: int = 0
    lag: int = 0


class Deflator(NamedTuple):
    """The value in ``currency`` of one unit paid in ``paid_in``. With no ``collateral`` it is undiscounted.

    With ``reset_lag``, the unit is what one of ``currency`` buys for value that many days before the payment.
    """

    paid_in: str
    currency: str
    collateral: str | None
    reset_lag: int | None = None

    @property
    def name(self) -> str:
        return ":".join(map(str, self))


class Recipe(NamedTuple):
    """A deflator's logarithm. ``reads`` names the curves and spot quotes that it needs, cancelled or not.

    ``unquoted`` names the pairs whose basis it has to take as zero.
    """

    terms: dict[Term, int]
    reads: frozenset[str]
    discount_curve: str | None
    unquoted: frozenset[str]

    def at(self, days: Ints, curves: Mapping[str, Curve], spots: Mapping[str, float]) -> Floats:
        """The deflator of a payment on each day."""
        logs = np.zeros(len(days))
        for (name, day, lag), count in self.terms.items():
            if name in spots:
                logs += count * np.log(spots[name])
            else:
                logs += count * curves[name].interpolated(np.array([day]) if day else days - lag)
        return np.exp(logs)


@dataclass(frozen=True, eq=False)
class Links:
    """What is quoted of several currencies on one date.

    ``discounts`` names each currency's own discount curve, and ``quoted`` holds the pairs that have quotes
    for a curve, be it built or not.
    """

    today: int
    pairs: Pairs
    discounts: Mapping[str, str]
    spots: tuple[FxKey, ...]
    quoted: tuple[Pair, ...]
    _recipes: dict[Deflator, Recipe] = field(default_factory=dict, repr=False)

    def recipe(self, deflator: Deflator) -> Recipe:
        """Raises ``InputError`` if no spot rate or discount curve is quoted. Its curves may not be built."""
        if deflator not in self._recipes:
            paid_in, currency, collateral, reset_lag = deflator
            total, unquoted = Counter[Term](), set[str]()
            self._forward(total, unquoted, paid_in, currency)
            if reset_lag is not None:
                self._forward(total, unquoted, currency, paid_in, lag=reset_lag)
            curve = None
            if collateral is not None:
                own = self._discount(collateral)
                curve = own if collateral == currency else collateral_curve(currency, collateral)
                total[Term(own)] += 1
                self._forward(total, unquoted, currency, collateral)
                self._forward(total, unquoted, collateral, currency, day=self.today)
            # A log discount factor is zero today.
            terms = {term: count for term, count in total.items() if count and term.day != self.today}
            reads = frozenset(term.name for term in total)
            self._recipes[deflator] = Recipe(terms, reads, curve, frozenset(unquoted))
        return self._recipes[deflator]

    def _forward(
        self, total: Counter[Term], unquoted: set[str], one: str, other: str, day: int = 0, lag: int = 0
    ) -> None:
        """Add the log of the forward price of ``one`` in ``other``."""
        legs = Spots(dict.fromkeys(self.spots, 1.0)).legs(one, other)
        if legs is None:
            raise InputError(no_spot(one, other))
        for key, power in legs:
            total[Term(key.text)] += power
            spot_day = self.pairs.of(key.first, key.second).spot_day(self.today)
            for name, sign in self._carry((key.first, key.second), unquoted):
                total[Term(name, day, lag)] += power * sign
                total[Term(name, spot_day)] -= power * sign

    def _carry(self, hop: Hop, unquoted: set[str]) -> list[tuple[str, int]]:
        """The curves whose ratio a forward grows by: those of its pair, or else of a way through others."""
        hops = route(tuple((each.first, each.second) for each in self.quoted), *hop)
        if hops is None:
            if not (own := self.pairs.of(*hop)).settings.zero_basis:
                unquoted.add(own.name)
            return [(self._discount(hop[0]), 1), (self._discount(hop[1]), -1)]
        curves = []
        for one, other in hops:
            pair = self.pairs.of(one, other)
            sign = 1 if one == pair.foreign else -1
            curves += [(pair.curve, sign), (self._discount(pair.collateral), -sign)]
        return curves

    def _discount(self, currency: str) -> str:
        if currency not in self.discounts:
            raise InputError(f"there is no {currency} curve to discount on")
        return self.discounts[currency]
