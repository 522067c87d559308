"""Two-factor multi-curve HJM with a stochastic variance and a stochastic basis."""

from core.cva.forms import MoreniPallaviciniForm

KIND = MoreniPallaviciniForm
