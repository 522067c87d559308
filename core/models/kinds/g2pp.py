"""G2++."""

from core.models.gaussian import G2PlusPlus
from core.models.trees.gaussian_kind import GaussianKind


class G2PlusPlusKind(GaussianKind):
    model = G2PlusPlus


KIND = G2PlusPlusKind
