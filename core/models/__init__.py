"""Short-rate models. The names here are the supported interface; the modules below them may change."""

from core.models.cir import Cir, CirPlusPlus
from core.models.gaussian import G2PlusPlus, HoLee, HullWhite, Vasicek
from core.models.valuation import model_values

__all__ = ["Cir", "CirPlusPlus", "G2PlusPlus", "HoLee", "HullWhite", "Vasicek", "model_values"]
