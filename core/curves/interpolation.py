"""Interpolation schemes, each as a few weights on a curve's coefficients.

Three schemes interpolate the log discount factor. The two of Fries (Multi-curve Construction, 2016,
section 5.3.2) interpolate the index's forward by the start of its period, or that forward times the
discount factor at its end; they have no discount factors of their own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.dates.daycount import DAYS_PER_YEAR
from core.market.conventions import Index

Interpolation = Literal["log_linear", "linear_zero", "cubic_log_discount", "forward", "forward_value"]

FORWARD_SCHEMES = ("forward", "forward_value")


@dataclass(frozen=True)
class CurveShape:
    """All of a curve but its level. It has one parameter for each knot.

    ``discount`` is the curve that its quotes are discounted on.
    """

    index: Index
    interpolation: Interpolation
    today: int
    knots: tuple[int, ...]
    discount: str

    @property
    def name(self) -> str:
        return self.index.name

    @property
    def has_discount_factors(self) -> bool:
        return self.interpolation not in FORWARD_SCHEMES

    @cached_property
    def years(self) -> Floats:
        return np.array([(knot - self.today) / DAYS_PER_YEAR for knot in self.knots])

    @cached_property
    def widths(self) -> Floats:
        """The years up to each knot from the one before, or from today."""
        return np.diff(self.years, prepend=0.0)

    @cached_property
    def lift(self) -> Floats:
        """The matrix from parameters to coefficients.

        A cubic's coefficients are its values and its second derivatives. That keeps each date's
        weights to four, although every parameter moves the whole spline.
        """
        identity = np.eye(len(self.knots))
        if self.interpolation != "cubic_log_discount":
            return identity
        return np.vstack([identity, _natural_curvature(self.widths)])

    @cached_property
    def forward_weights(self) -> Floats:
        """The matrix from coefficients to the mean forward up to each knot, given discount factors."""
        growth = np.eye(len(self.knots), len(self.lift))
        growth *= self.years[:, None] if self.interpolation == "linear_zero" else -1.0
        return np.diff(growth, axis=0, prepend=0.0) / self.widths[:, None]

    def flat(self, rate: float) -> Floats:
        """The parameters of a curve that is about flat at the rate."""
        if self.interpolation in ("linear_zero", "forward"):
            return np.full(len(self.knots), rate)
        return rate * (np.exp(-rate * self.years) if self.interpolation == "forward_value" else -self.years)

    def weights(self, days: Ints) -> tuple[Ints, Floats]:
        """Columns and weights, each (days, 2 or 4), that sum the coefficients to the value at each day.

        The value is the log discount factor, or a forward scheme's own quantity. The forward rate is
        flat outside the knots.
        """
        years = (days - self.today) / DAYS_PER_YEAR
        if self.interpolation in FORWARD_SCHEMES:
            return _linear(self.years, np.clip(years, self.years[0], self.years[-1]))
        if self.interpolation == "linear_zero":
            return _linear_zero(self.years, years)
        nodes = np.append(0.0, self.years)
        columns, weights = _linear(nodes, years)
        shifts = np.array([-1, -1])
        if self.interpolation == "cubic_log_discount":
            weights = np.hstack(
                [weights, _curvature_weights(weights, nodes[columns[:, 1]] - nodes[columns[:, 0]])]
            )
            columns, shifts = np.tile(columns, 2), np.repeat([-1, len(self.knots) - 1], 2)
        # Node 0 is today, where the log discount factor and a natural spline's curvature are zero.
        return np.maximum(columns + shifts, 0), np.where(columns > 0, weights, 0.0)


def _linear(nodes: Floats, years: Floats) -> tuple[Ints, Floats]:
    """Straight lines between the nodes, carried on beyond both ends."""
    if len(nodes) == 1:
        return np.zeros((len(years), 2), np.int64), np.tile([0.0, 1.0], (len(years), 1))
    right = np.clip(np.searchsorted(nodes, years), 1, len(nodes) - 1)
    share = (years - nodes[right - 1]) / (nodes[right] - nodes[right - 1])
    return np.column_stack([right - 1, right]), np.column_stack([1 - share, share])


def _linear_zero(nodes: Floats, years: Floats) -> tuple[Ints, Floats]:
    """``-t z(t)``. Past the last node ``T`` it goes on at the forward ``z(T) + T z'(T)``."""
    columns, weights = _linear(nodes, np.clip(years, nodes[0], nodes[-1]))
    weights *= -years[:, None]
    if len(nodes) > 1:
        beyond = np.maximum(years - nodes[-1], 0) * nodes[-1] / (nodes[-1] - nodes[-2])
        weights += np.column_stack([beyond, -beyond])
    return columns, weights


def _curvature_weights(linear: Floats, width: Floats) -> Floats:
    """``(w^3 - w) h^2 / 6`` for each linear weight ``w``; outside the nodes, its tangent at the end."""
    inside = np.clip(linear, 0, 1)
    weights: Floats = (inside**3 - inside + (3 * inside**2 - 1) * (linear - inside)) * width[:, None] ** 2 / 6
    return weights


def _natural_curvature(width: Floats) -> Floats:
    """The matrix from a natural spline's values at the knots to its second derivatives there."""
    count = len(width)
    slopes = (np.eye(count) - np.eye(count, k=-1)) / width[:, None]
    inner = width[1:-1]
    system = np.diag((width[:-1] + width[1:]) / 3)
    if len(inner):
        system += np.diag(inner / 6, 1) + np.diag(inner / 6, -1)
    return np.vstack([np.linalg.solve(system, np.diff(slopes, axis=0)), np.zeros(count)])
