"""Index tranches: the loss surface, base correlations, and affine dynamics."""
