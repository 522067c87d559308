"""Hazard curves, and the legs of credit default swaps on them."""
