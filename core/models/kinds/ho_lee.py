"""The Ho-Lee model."""

from core.models.gaussian import HoLee
from core.models.short_rate import ShortRate


class HoLeeKind(ShortRate):
    model = HoLee


KIND = HoLeeKind
