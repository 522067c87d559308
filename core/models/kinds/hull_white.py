"""The Hull-White model."""

from core.models.gaussian import HullWhite
from core.models.kind import ShortRate


class HullWhiteKind(ShortRate):
    model = HullWhite


KIND = HullWhiteKind
