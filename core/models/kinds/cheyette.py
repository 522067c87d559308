"""Two-factor multi-curve HJM with a stochastic variance."""

from core.models.multi_curve.forms import CheyetteForm

KIND = CheyetteForm
