"""G2++."""

from core.models.gaussian import G2PlusPlus
from core.models.short_rate import GaussianKind


class G2PlusPlusKind(GaussianKind):
    model = G2PlusPlus


KIND = G2PlusPlusKind
