"""The quadratic Gaussian multi-curve model (Grbac, Meneghello and Runggaldier, 2016)."""
