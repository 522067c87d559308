"""Tickcurve's numerical library. It does no I/O and knows no clock.

The names here are the supported interface; the modules below them may change.
"""

from core.curves.build import build_curves
from core.curves.curve import Curve
from core.curves.curve_set import CurveSet
from core.curves.settings import CurveSettings
from core.errors import InputError
from core.instruments.trades import BasisSwap, Deposit, Fra, Future, Swap
from core.market.conventions import Conventions
from core.portfolio.valuation import BookResult, value_books

__all__ = [
    "BasisSwap",
    "BookResult",
    "Conventions",
    "Curve",
    "CurveSet",
    "CurveSettings",
    "Deposit",
    "Fra",
    "Future",
    "InputError",
    "Swap",
    "build_curves",
    "value_books",
]
