"""Tickcurve's numerical library. It does no I/O and knows no clock.

The names here are the supported interface; the modules below them may change.
"""

from core.credit.build import build_hazards
from core.credit.plan import Default
from core.curves.build import build_curves
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.curves.settings import CurveSettings
from core.errors import InputError
from core.instruments.cds import Cds
from core.instruments.options import Cap, Collar, Floor, Swaption
from core.instruments.trades import BasisSwap, Deposit, Fra, Future, Swap
from core.instruments.tranches import Tranche, TrancheSwaption
from core.market.conventions import Conventions
from core.market.credit_terms import CreditSettings, IndexSettings
from core.portfolio.valuation import BookResult, value_books
from core.tranches.build import build_losses
from core.volatility.build import build_surfaces
from core.volatility.settings import SurfaceSettings

__all__ = [
    "BasisSwap",
    "BookResult",
    "Cap",
    "Cds",
    "Collar",
    "Conventions",
    "CreditSettings",
    "Curve",
    "CurveSet",
    "CurveSettings",
    "Default",
    "Deposit",
    "Floor",
    "Fra",
    "Future",
    "IndexSettings",
    "InputError",
    "SurfaceSettings",
    "Swap",
    "Swaption",
    "Tranche",
    "TrancheSwaption",
    "build_curves",
    "build_hazards",
    "build_losses",
    "build_surfaces",
    "value_books",
]
