"""Options' flows as today's values, each of which moves with one bond of the discount curve."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.models.discounts import Discounts
from core.models.option_flows import OptionFlows


class Pieces(NamedTuple):
    """Option ``owner`` gets ``pv`` times the growth of the deflated bond of ``years``, up to its ``expiry``.

    The basis is deterministic, as in ``OptionFlows.payoffs``. The coupons' growths come first, then their
    notionals, then the fixed flows; unlike there they stay apart, so that slopes can be carried back.
    ``pay`` is where each reads today's curve, and ``annuity`` the value of its unit of fixed rate.
    """

    expiry: Floats
    owner: Ints
    years: Floats
    pay: Floats
    pv: Floats
    annuity: Floats

    @classmethod
    def of(cls, flows: OptionFlows, discounts: Discounts) -> "Pieces":
        """A compounded caplet is taken as a term one that is set a third into its period."""
        coupons, fixed, late = flows.floating, flows.fixed, flows.tail / 3
        owner = np.concatenate([coupons.owner, coupons.owner, fixed.owner])
        pay = np.concatenate([coupons.pay, coupons.pay, fixed.pay])
        years, count = pay - flows.lags[owner], len(coupons.owner)
        years[:count] -= coupons.end - coupons.start
        net = fixed.known - flows.strike[fixed.owner] * fixed.weight
        factors = np.exp(discounts.log(pay))
        return cls(
            flows.expiry + late,
            owner,
            np.maximum(years, flows.expiry[owner]) + late[owner],
            pay,
            flows.sign[owner]
            * factors
            * np.concatenate([coupons.amount * coupons.growth, -coupons.amount, net]),
            factors * np.append(np.zeros(2 * count), fixed.weight),
        )

    def slopes(self, by_pv: Floats, flows: OptionFlows, discounts: Discounts) -> tuple[Floats, Floats]:
        """From those by ``pv``, the slopes by the coupons' growths and by ``discounts.logs``."""
        moved, growth = by_pv * self.pv, flows.floating.growth
        return moved[: len(growth)] / growth, discounts.at_knots(self.pay, moved)
