"""CIR++."""

from core.models.cir import CirPlusPlus
from core.models.short_rate import ShortRate


class CirPlusPlusKind(ShortRate):
    model = CirPlusPlus


KIND = CirPlusPlusKind
