"""Option formulas, caplet stripping and swaption surfaces."""
