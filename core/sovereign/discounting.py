"""Bonds that are valued on a sovereign's CDS-implied curve."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.credit.hazard_curve import HazardCurve
from core.credit.legs import spans
from core.fitted.discounting import Discounting, FittedDiscounting, LiveDiscounting
from core.fitted.risk import Risks
from core.portfolio.family import extrapolated
from core.portfolio.hazard_risk import HazardResponse
from core.portfolio.values import Markets, Objects
from core.sovereign.settings import Sovereign
from core.sovereign.spreads import loss_logs


def no_hazards(curve: str, objects: Objects) -> str:
    quoted = any(key.startswith("CDS/") and f"/{curve}/" in key for key in objects.quotes)
    return objects.failure(curve) if quoted else f"there are no CDS quotes for {curve}"


class SovereignDiscounting(Discounting):
    """The benchmark, less what default takes from the days that are ``at_risk``."""

    def __init__(self, settings: Sovereign, name: str, days: Ints, at_risk: Bools) -> None:
        super().__init__(name, days)
        self.at_risk = at_risk
        self._settings = settings
        self._fitted = FittedDiscounting(settings.benchmark, days) if settings.benchmark else None

    def log_factors(self, markets: Markets) -> Floats | str:
        hazard: HazardCurve | None = markets.objects.result(self._settings.cds)
        if hazard is None:
            return no_hazards(self._settings.cds, markets.objects)
        if isinstance(logs := self._benchmark(hazard).log_factors(markets), str):
            return logs
        losses = loss_logs(hazard.log_survival(self.days), hazard.recovery, self._settings.recovery_of)
        return logs + self.at_risk * losses

    def add_risk(self, risks: Risks, by_logs: Floats, read: Bools) -> None:
        risks.sources.add(name := self._settings.cds)
        if (hazard := risks.markets.objects.result(name)) is None:
            return
        self._benchmark(hazard).add_risk(risks, by_logs, read)
        if not (read := read & self.at_risk).any():
            return
        log_survival, recovery, exposed = hazard.log_survival(self.days), hazard.recovery, by_logs * read
        if self._settings.recovery_of == "par":
            survival = np.exp(log_survival)
            kept = recovery + (1 - recovery) * survival
            by_survival, by_recovery, left = (
                (1 - recovery) * survival / kept,
                (1 - survival) / kept,
                recovery / kept,
            )
        else:
            by_survival, by_recovery, left = 1 - recovery, -log_survival, recovery
        by_hazards = -(exposed * by_survival) @ spans(
            hazard.discount.shape.today, hazard.plan.knots, self.days
        )
        response = HazardResponse.of(hazard, risks.markets.curves.layout)
        found = response.risk(by_hazards, float(exposed @ by_recovery))
        jumps = {hazard.plan.entity.name: float((exposed * (left - 1)).sum())}
        risks.add_other(found.risk._replace(jumps=jumps), found.gradient, found.hedged)
        risks.read(hazard.discount.shape.name)
        risks.notes += extrapolated(name, hazard.plan.maturities[-1], int(self.days[read].max()))

    def _benchmark(self, hazard: HazardCurve) -> Discounting:
        return self._fitted or LiveDiscounting(hazard.discount.shape.name, self.days)


@dataclass(frozen=True)
class CdsImplied:
    """A line's ``implied``. Those of one sovereign are equal, so that its trades are valued together."""

    settings: Sovereign

    def __call__(self, name: str, days: Ints, at_risk: Bools) -> SovereignDiscounting:
        return SovereignDiscounting(self.settings, name, days, at_risk)
