"""G2++."""

from core.models.gaussian import G2PlusPlus
from core.models.kind import ShortRate


class G2PlusPlusKind(ShortRate):
    model = G2PlusPlus


KIND = G2PlusPlusKind
