"""Two-factor multi-curve HJM with a stochastic variance."""

from core.cva.forms import CheyetteForm

KIND = CheyetteForm
