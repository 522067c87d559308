"""Two-factor multi-curve HJM, in its Hull-White form."""

from core.models.multi_curve.forms import HullWhiteForm

KIND = HullWhiteForm
