"""Special functions. SciPy's are loaded on first use, since that takes a tenth of a second."""

from functools import cache
from importlib import import_module
from typing import Any

from core.arrays import Floats


@cache
def _scipy() -> Any:
    return import_module("scipy.special")


def normal_cdf(x: Floats) -> Floats:
    values: Floats = _scipy().ndtr(x)
    return values


def noncentral_chi_square_cdf(x: Floats, freedom: float, centre: Floats) -> Floats:
    values: Floats = _scipy().chndtr(x, freedom, centre)
    return values


def normal_quantile(chance: Floats) -> Floats:
    values: Floats = _scipy().ndtri(chance)
    return values
