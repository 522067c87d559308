"""Gaussian quadrature: nodes, and weights that sum to one. The arrays are shared, and must not be changed."""

from functools import cache

import numpy as np

from core.arrays import Floats


@cache
def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """For the mean of a function of a standard normal (Gauss-Hermite)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


@cache
def unit_nodes(count: int) -> tuple[Floats, Floats]:
    """For an integral from 0 to 1 (Gauss-Legendre)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
