"""What all short-rate models offer. Times are in years from the valuation date, ACT/365F."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats
from core.curves.curve import Curve
from core.errors import InputError
from core.models.discounts import Discounts
from core.models.payoffs import Payoffs


class Parameter(NamedTuple):
    """``limits`` are what the model admits, ``bounds`` the default ones of a fit, and cold starts lie in
    ``usual``. A fit moves ``asinh(value / scale)``, or with no scale ``atanh(value)``.
    """

    name: str
    limits: tuple[float, float]
    bounds: tuple[float, float]
    usual: tuple[float, float]
    scale: float | None


class Paths(NamedTuple):
    """``factors`` is (times, paths, factors). ``discount`` is ``exp(-integral of r)``; (times, paths)."""

    factors: Floats
    discount: Floats


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    parameters: ClassVar[tuple[Parameter, ...]]

    def __post_init__(self) -> None:
        for name, (low, high), *_ in self.parameters:
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} is {getattr(self, name)}, but must be from {low:g} to {high:g}")

    @classmethod
    def made(cls, values: Floats, discounts: Discounts) -> Self:
        """From its parameters in order. A model with a shift fits ``discounts``."""
        terms: dict[str, Any] = {
            each.name: value for each, value in zip(cls.parameters, values.tolist(), strict=True)
        }
        if issubclass(cls, Shifted):
            terms["curve"] = discounts
        return cls(**terms)

    @classmethod
    def ordered(cls, values: Floats) -> Floats:
        """The one chosen among parameters that give the same model."""
        return values

    def discount(self, years: ArrayLike) -> Floats:
        """Today's price of zero-coupon bonds."""
        return np.exp(self._log_discount(np.asarray(years, float)))

    def bond_option(self, expiry: float, maturity: float, strike: float, put: bool = False) -> float:
        """Today's price of a European option on the zero-coupon bond of ``maturity``."""
        if not 0 <= expiry <= maturity:
            raise InputError("the expiry must be from today to the bond's maturity")
        amounts, zero = np.array([-strike, 1.0]) * (-1 if put else 1), np.zeros(2, np.int64)
        years = np.array([expiry, maturity], float)
        return float(self.options(Payoffs(years[:1], np.zeros(1), zero[:1], zero, years, amounts, True))[0])

    def simulate(self, times: ArrayLike, paths: int, seed: int) -> Paths:
        """Paths under the risk-neutral measure, at rising times."""
        grid = np.atleast_1d(np.asarray(times, float))
        if (steps := np.diff(grid, prepend=0.0)).min() <= 0:
            raise InputError("the times must be above zero, and rise")
        return self._paths(grid, steps, paths, np.random.default_rng(seed))

    @abstractmethod
    def bond(self, time: float, maturity: float, factors: Floats) -> Floats:
        """A zero-coupon bond's price at a later time, for factors as ``simulate`` gives them there."""

    @abstractmethod
    def options(self, payoffs: Payoffs) -> Floats:
        """Today's price of each."""

    @abstractmethod
    def _log_discount(self, years: Floats) -> Floats: ...

    @abstractmethod
    def _paths(self, times: Floats, steps: Floats, paths: int, random: np.random.Generator) -> Paths: ...


@dataclass(frozen=True, kw_only=True)
class ClosedForm(Model):
    """An option is worth its flows' values, each times the chance of exercise with that flow as numeraire."""

    def options(self, payoffs: Payoffs) -> Floats:
        pv = payoffs.amount * self.discount(payoffs.years)
        return np.maximum(payoffs.total(pv * self.chances(payoffs, pv)), 0)

    def chances(self, payoffs: Payoffs, pv: Floats) -> Floats:
        """Of each flow, which is worth ``pv`` today."""
        owner = payoffs.owner
        return np.where(payoffs.certain(pv)[owner], payoffs.total(pv)[owner] > 0, self._chances(payoffs, pv))

    @abstractmethod
    def _chances(self, payoffs: Payoffs, pv: Floats) -> Floats:
        """It may give anything where the outcome is certain."""


@dataclass(frozen=True, kw_only=True)
class Shifted(Model):
    """A deterministic shift of the short rate makes it fit ``curve`` exactly."""

    curve: Curve | Discounts

    @cached_property
    def _discounts(self) -> Discounts:
        return self.curve if isinstance(self.curve, Discounts) else Discounts.of(self.curve)

    def _log_discount(self, years: Floats) -> Floats:
        return self._discounts.log(years)
