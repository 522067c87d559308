"""The Hull-White model."""

from core.models.gaussian import HullWhite
from core.models.trees.gaussian_kind import GaussianKind


class HullWhiteKind(GaussianKind):
    model = HullWhite


KIND = HullWhiteKind
