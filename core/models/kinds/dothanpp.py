"""Dothan's model with a shift to today's curve."""

from core.models.dothan import DothanPlusPlus
from core.models.short_rate import ShortRate


class DothanPlusPlusKind(ShortRate):
    model = DothanPlusPlus
    scouts = 0.6


KIND = DothanPlusPlusKind
