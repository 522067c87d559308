"""Running principal components of a curve's moves, and books' exposures to them."""
