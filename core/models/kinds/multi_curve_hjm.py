"""Two-factor multi-curve HJM, in its Hull-White form."""

from core.cva.forms import HullWhiteForm

KIND = HullWhiteForm
