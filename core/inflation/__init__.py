"""Price indices: their curves, the three-factor model, and the swaps and bonds that are linked to them."""
