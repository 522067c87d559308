"""The Cox-Ingersoll-Ross model."""

from core.models.cir import Cir
from core.models.kind import ShortRate


class CirKind(ShortRate):
    model = Cir


KIND = CirKind
