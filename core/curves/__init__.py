"""Interpolation, the choice of quotes, and the multi-curve solver."""
