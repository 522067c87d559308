"""CIR++."""

from core.models.cir import CirPlusPlus
from core.models.kind import ShortRate


class CirPlusPlusKind(ShortRate):
    model = CirPlusPlus


KIND = CirPlusPlusKind
