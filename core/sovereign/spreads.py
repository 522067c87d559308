"""Credit and currency spreads, and the two CDS-bond bases.

Source: Yordanov, Inside the EMs Risky Spreads and CDS-Sovereign Bonds Basis (2016), section 3. Spreads and
yields are continuously compounded over ACT/365F; a *log* is the logarithm of a discount factor.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.bonds.flows import BondFlows
from core.bonds.yields import yields, z_spreads
from core.sovereign.recovery import DefaultLeg
from core.sovereign.settings import Convention

Logs = Callable[[Ints], Floats]  # by day


def loss_logs(log_survival: Floats, recovery: float, convention: Convention) -> Floats:
    """What default takes from a zero-coupon bond's log: ``ln(R + (1 - R) S)``, or ``(1 - R) ln S``.

    The first recovers ``R`` of par, at the bond's maturity; the second ``R`` of its market value.
    """
    loss = 1 - recovery
    return np.log1p(loss * np.expm1(log_survival)) if convention == "par" else loss * log_survival


class Curves(NamedTuple):
    """``local`` is the observed local-currency curve, which is taken to recover market value."""

    benchmark: Logs
    log_survival: Logs
    recovery: float
    local: Logs | None

    def hard(self, days: Ints, convention: Convention) -> Floats:
        """The hard-currency curve that the CDS imply."""
        return self.benchmark(days) + loss_logs(self.log_survival(days), self.recovery, convention)

    def local_log_survival(self, days: Ints) -> Floats:
        """Reads the whole currency spread as the loss rate of a further default, with the same recovery."""
        assert self.local
        return (self.local(days) - self.hard(days, "market_value")) / (1 - self.recovery)

    def soft(self, days: Ints, convention: Convention) -> Floats:
        """The local curve under either convention."""
        return self.hard(days, convention) + loss_logs(
            self.local_log_survival(days), self.recovery, convention
        )


class Basis(NamedTuple):
    """By bond: its Z-spread over one curve, and that of the price that the CDS imply."""

    bond: Floats
    cds: Floats

    @property
    def basis(self) -> Floats:
        """Positive where the bond is dear against the CDS."""
        return self.cds - self.bond


def implied_prices(flows: BondFlows, curves: Curves) -> Floats:
    """The dirty prices that the CDS imply. A default ends the coupons, and recovers a share of the face."""

    def alive(days: Ints) -> Floats:
        return np.exp(curves.benchmark(days) + curves.log_survival(days))

    leg = DefaultLeg(flows.today, flows.settlement, np.array([bond.repaid for bond in flows.bonds]))
    recovered = curves.recovery * leg.values(curves.benchmark(leg.days), curves.log_survival(leg.days))[1]
    paid = flows.summed(flows.bought * flows.amounts().flows * alive(flows.pay))
    return (paid + recovered) / alive(flows.settlement)


def bond_basis(flows: BondFlows, dirty: Floats, implied: Floats, over: Logs) -> Basis:
    """``implied`` is as ``implied_prices`` gives it. NaN is where a price has no Z-spread."""
    amounts, settlement = flows.amounts().flows, flows.settlement[flows.owner]
    discounts = np.exp(over(flows.pay) - over(settlement))
    return Basis(*(z_spreads(flows, amounts, discounts, each) for each in (dirty, implied)))


def durations(flows: BondFlows, dirty: Floats) -> Floats:
    """Modified ones, which weigh the bonds in an aggregate."""
    return yields(flows, flows.amounts().flows, dirty).duration
