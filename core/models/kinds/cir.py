"""The Cox-Ingersoll-Ross model."""

from core.models.cir import Cir
from core.models.short_rate import ShortRate


class CirKind(ShortRate):
    model = Cir


KIND = CirKind
