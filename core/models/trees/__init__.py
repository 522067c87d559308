"""Early exercise: the three-dimensional tree for OIS and spread, and a grid for the Gaussian models."""
