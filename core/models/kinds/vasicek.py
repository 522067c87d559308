"""Vasicek's model."""

from core.models.gaussian import Vasicek
from core.models.short_rate import ShortRate


class VasicekKind(ShortRate):
    model = Vasicek


KIND = VasicekKind
