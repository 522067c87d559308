"""Short-rate and intensity models. These names are supported; the modules below them may change."""

from core.models.cir import Cir, CirPlusPlus
from core.models.gaussian import G2PlusPlus, HoLee, HullWhite, Vasicek
from core.models.intensity import Intensity
from core.models.valuation import model_values

__all__ = ["Cir", "CirPlusPlus", "G2PlusPlus", "HoLee", "HullWhite", "Intensity", "Vasicek", "model_values"]
