"""The Hull-White model."""

from core.models.gaussian import HullWhite
from core.models.short_rate import GaussianKind


class HullWhiteKind(GaussianKind):
    model = HullWhite


KIND = HullWhiteKind
