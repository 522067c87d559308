"""Dothan's model."""

from core.models.dothan import Dothan
from core.models.short_rate import ShortRate


class DothanKind(ShortRate):
    model = Dothan
    scouts = 0.6  # each price solves a differential equation, and its errors have one valley


KIND = DothanKind
