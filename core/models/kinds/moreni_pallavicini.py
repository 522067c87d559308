"""Two-factor multi-curve HJM with a stochastic variance and a stochastic basis."""

from core.models.multi_curve.forms import MoreniPallaviciniForm

KIND = MoreniPallaviciniForm
