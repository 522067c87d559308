"""The Ho-Lee model."""

from core.models.gaussian import HoLee
from core.models.kind import ShortRate


class HoLeeKind(ShortRate):
    model = HoLee


KIND = HoLeeKind
