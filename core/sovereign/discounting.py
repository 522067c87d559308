"""Bonds that are valued on a sovereign's CDS-implied curve."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.bonds.flows import FACE
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import spans
from core.fitted.discounting import Discounting, FittedDiscounting, LiveDiscounting
from core.fitted.risk import Risks
from core.portfolio.family import extrapolated
from core.portfolio.hazard_risk import HazardResponse
from core.portfolio.values import Markets, Objects
from core.sovereign.recovery import DefaultLeg
from core.sovereign.settings import Sovereign


def no_hazards(curve: str, objects: Objects) -> str:
    quoted = any(key.startswith("CDS/") and f"/{curve}/" in key for key in objects.quotes)
    return objects.failure(curve) if quoted else f"there are no CDS quotes for {curve}"


class _OnCds:
    """Reads the sovereign's benchmark and survival at some days, and carries risk back to their quotes."""

    def __init__(self, settings: Sovereign, days: Ints) -> None:
        self.days = days
        self._settings = settings
        self._fitted = FittedDiscounting(settings.benchmark, days) if settings.benchmark else None

    def hazard(self, markets: Markets) -> HazardCurve | None:
        found: HazardCurve | None = markets.objects.result(self._settings.cds)
        return found

    def benchmark(self, hazard: HazardCurve) -> Discounting:
        return self._fitted or LiveDiscounting(hazard.discount.shape.name, self.days)

    def add_credit_risk(
        self, risks: Risks, hazard: HazardCurve, by_survival: Floats, by_recovery: float, jump: float
    ) -> None:
        """``by_survival`` is by its logarithm at each day, and ``jump`` the gain on a default today."""
        by_hazards = -by_survival @ spans(hazard.discount.shape.today, hazard.plan.knots, self.days)
        found = HazardResponse.of(hazard, risks.markets.curves.layout).risk(by_hazards, by_recovery)
        risks.add_other(
            found.risk._replace(jumps={hazard.plan.entity.name: jump}), found.gradient, found.hedged
        )
        risks.read(hazard.discount.shape.name)


class SovereignDiscounting(Discounting):
    """The benchmark, less what default takes from the days that are ``at_risk``.

    Where the face is recovered, default takes all of them, and ``FaceRecovery`` adds what it leaves.
    """

    def __init__(self, settings: Sovereign, name: str, days: Ints, at_risk: Bools) -> None:
        super().__init__(name, days)
        self.at_risk = at_risk
        self._settings = settings
        self._cds = _OnCds(settings, days)

    def log_factors(self, markets: Markets) -> Floats | str:
        if (hazard := self._cds.hazard(markets)) is None:
            return no_hazards(self._settings.cds, markets.objects)
        if isinstance(logs := self._cds.benchmark(hazard).log_factors(markets), str):
            return logs
        return logs + self.at_risk * self._loss(hazard) * hazard.log_survival(self.days)

    def add_risk(self, risks: Risks, by_logs: Floats, read: Bools) -> None:
        risks.sources.add(name := self._settings.cds)
        if (hazard := self._cds.hazard(risks.markets)) is None:
            return
        self._cds.benchmark(hazard).add_risk(risks, by_logs, read)
        if not (read := read & self.at_risk).any():
            return
        exposed, loss = by_logs * read, self._loss(hazard)
        by_recovery = (
            0.0 if self._settings.recovery_of == "par" else -exposed @ hazard.log_survival(self.days)
        )
        self._cds.add_credit_risk(
            risks, hazard, loss * exposed, float(by_recovery), -loss * float(exposed.sum())
        )
        risks.notes += extrapolated(name, hazard.plan.maturities[-1], int(self.days[read].max()))

    def _loss(self, hazard: HazardCurve) -> float:
        return 1.0 if self._settings.recovery_of == "par" else 1 - hazard.recovery


class FaceRecovery:
    """See ``core.bonds.holding.Recovery``."""

    def __init__(
        self, settings: Sovereign, today: int, settlements: Ints, ends: Ints, spreads: Floats
    ) -> None:
        self._leg = DefaultLeg(today, settlements, ends, spreads)
        self._cds = _OnCds(settings, self._leg.days)
        self._ends, self._live = ends, ends > today

    def values(self, markets: Markets) -> tuple[Floats, Floats]:
        if not (found := self._levels(markets)):
            return np.zeros(len(self._ends)), np.zeros(len(self._ends))
        whole, bought = self._leg.values(*found[1:])
        return found[0].recovery * whole, found[0].recovery * bought

    def add_risk(self, risks: Risks, sizes: Floats, priced: Bools) -> None:
        if not (priced := priced & self._live).any() or not (found := self._levels(risks.markets)):
            return
        (hazard, logs, log_survival), sizes = found, sizes * priced
        by_logs, by_survival = self._leg.slopes(hazard.recovery * sizes, logs, log_survival)
        self._cds.benchmark(hazard).add_risk(risks, by_logs, self._leg.days <= self._ends[priced].max())
        by_recovery = float(sizes @ self._leg.values(logs, log_survival)[0])
        jump = hazard.recovery * (FACE * float(sizes.sum()) - by_recovery)
        self._cds.add_credit_risk(risks, hazard, by_survival, by_recovery, jump)

    def _levels(self, markets: Markets) -> tuple[HazardCurve, Floats, Floats] | None:
        """There are none where the bonds' discounting fails, which says why."""
        if (hazard := self._cds.hazard(markets)) is None:
            return None
        logs = self._cds.benchmark(hazard).log_factors(markets)
        return None if isinstance(logs, str) else (hazard, logs, hazard.log_survival(self._leg.days))


@dataclass(frozen=True)
class CdsImplied:
    """A line's ``implied``. Those of one sovereign are equal, so that its trades are valued together."""

    settings: Sovereign

    def discounting(self, name: str, days: Ints, at_risk: Bools) -> SovereignDiscounting:
        return SovereignDiscounting(self.settings, name, days, at_risk)

    def recovery(self, today: int, settlements: Ints, ends: Ints, spreads: Floats) -> FaceRecovery | None:
        if self.settings.recovery_of != "par":
            return None
        return FaceRecovery(self.settings, today, settlements, ends, spreads)
