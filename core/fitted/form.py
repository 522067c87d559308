"""What the solver asks of a family of curves."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from core.arrays import Floats


class CurveForm(ABC):
    """Log discount factors ``L(t; x)`` for ``size`` parameters between ``low`` and ``high``.

    A fit minimises its squared errors plus ``|penalty @ x|^2``. Time is in ACT/365F years.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.low, self.high = np.full(size, -np.inf), np.full(size, np.inf)
        self.penalty: Floats = np.zeros((0, size))
        self.fewest_quotes = size

    def basis(self, years: Floats) -> Floats:
        """All that ``L`` needs of these times and that no parameter changes."""
        return years

    @abstractmethod
    def logs(self, x: Floats, basis: Floats) -> tuple[Floats, Floats]:
        """``L`` and its derivatives by the parameters; (times,) and (times, size)."""

    def curvature(self, x: Floats, basis: Floats, weights: Floats) -> Floats:
        """The second derivatives of ``weights @ L``, at times that the quotes cover; (size, size)."""
        return np.zeros((self.size, self.size))

    @abstractmethod
    def flat(self, rate: float) -> Floats:
        """The parameters of a curve that is about flat at the rate."""

    @abstractmethod
    def published(self, x: Floats) -> dict[str, Any]:
        """What a subscriber needs to rebuild the curve."""
