"""Lays one trade out for a model, and gives its value and its gradient by the curves' coefficients."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Sparse
from core.curves.atom_map import AtomMap
from core.curves.curve_set import CurveSet
from core.errors import InputError
from core.instruments.atoms import AtomTable
from core.instruments.flows import compile_flows
from core.instruments.underlyings import compile_underlyings
from core.models.discounts import Discounts
from core.models.kind import Claim, Kind
from core.models.option_flows import FlowLayout
from core.models.trades import ModelledPosition

_BUMP = 1e-5  # of a coefficient: small beside any curvature, large beside a quadrature's noise


class Evaluation(NamedTuple):
    """``gradient`` is by the curves' coefficients, and ``by_values`` by the parameters, if known."""

    pv: float
    standard_error: float
    gradient: Floats
    by_values: Floats | None


class Claims:
    """The model values what is still open. Fees, and caplets whose rate is set, are sums of atoms.

    Raises ``InputError`` where a curve or a fixing is missing.
    """

    def __init__(self, position: ModelledPosition, curves: CurveSet) -> None:
        table, context, first = AtomTable(), curves.context, position.options[0]
        under = compile_underlyings(position.options, table, context)
        fee, flows = compile_flows([first.fee], table, context), under.flows
        for error in (*flows.errors.values(), *fee.errors.values()):
            raise InputError(error)
        self.estimated = next(iter(flows.estimated.values()), "")
        self.expired = position.options[-1].awaits_decision(context.today)
        self.discount = context.position_discount(first.swap)
        self.last_days = table.reach(np.arange(table.size))[0]
        if self.discount not in curves or not curves[self.discount].shape.has_discount_factors:
            raise InputError(f"a model needs the discount factors of {self.discount}, and there are none")
        self._position, self._curves, self._atoms = position, curves, AtomMap(table, curves.layout)
        self._state = self._atoms.state(curves.coefficients)
        value, annuity, paid = (_dense(each, table) for each in (flows.value, flows.annuity, fee.value))

        alive = (annuity.sum(axis=1) > 0) & (not first.decided)
        if position.product == "spread options" and (alive & (under.expiry < context.today)).any():
            raise InputError(
                "its spread is set, and the OIS rate of that day is not known; give realised_spread"
            )
        unset = alive & ((under.years > 0) | (position.product in ("bermudans", "spread options")))
        self._linear: Floats = paid[0]
        for strike, put, held in first.rights:
            payoffs = (1 - 2 * put) * (value - strike * annuity)[alive & ~unset]
            self._linear += held * payoffs[payoffs @ self._state.values > 0].sum(axis=0)
        quoted = slice(1 if position.product == "bermudans" else None)
        floating, fixed = (
            float((each[alive][quoted] @ self._state.values).sum()) for each in (value, annuity)
        )
        self.par = floating / fixed if fixed and position.product != "spread options" else np.nan

        self._layout = (
            FlowLayout(table, under, np.flatnonzero(unset), first, context.today) if unset.any() else None
        )
        curve = curves[self.discount]
        days = np.union1d(curve.shape.knots, self._layout.days if self._layout else curve.shape.knots)
        self._days = np.union1d(days, [context.today, context.today + 1])
        self._open = int(unset.sum())

    def value(self, kind: Kind, values: Floats, coefficients: Floats | None = None) -> float:
        """Of the part that the model values, on today's curves or on those of other coefficients."""
        claims = self._claims if coefficients is None else self._laid_out(coefficients)
        return sum(held * kind.value(values, claim, False).pv for held, claim in claims)

    def evaluate(self, kind: Kind, values: Floats, risk: bool) -> Evaluation:
        """Of the whole trade. Only with ``risk`` is its gradient whole."""
        coefficients, amounts = self._curves.coefficients, self._linear.copy()
        estimates = [(held, claim, kind.value(values, claim, risk)) for held, claim in self._claims]
        gradient = np.zeros(len(coefficients))
        for held, claim, (_, _, by_growth, by_logs, _) in estimates if risk else ():
            if by_growth is None or by_logs is None:
                gradient, amounts = self._bumped(kind, values), self._linear
                break
            assert self._layout
            # A growth is its atom over a discount factor.
            floating, discounts = claim.flows.floating, claim.discounts
            np.add.at(amounts, self._layout.atoms, held * by_growth * np.exp(-discounts.log(floating.pay)))
            paid = np.searchsorted(discounts.years, floating.pay)
            by_logs = by_logs - np.bincount(paid, by_growth * floating.growth, len(by_logs))
            gradient += held * self._through_logs(by_logs)
        gradient += self._atoms.gradient(amounts[None], self._state)[0]
        error = sum(each.standard_error for *_, each in estimates)
        own = [held * each.by_values for held, _, each in estimates if each.by_values is not None]
        pv = sum(held * each.pv for held, _, each in estimates) + float(self._linear @ self._state.values)
        return Evaluation(pv, error, gradient, np.sum(own, axis=0) if own else None)

    @cached_property
    def _claims(self) -> list[tuple[float, Claim]]:
        return self._laid_out(self._curves.coefficients)

    def _laid_out(self, coefficients: Floats) -> list[tuple[float, Claim]]:
        """Each right, with how much of it is held."""
        if self._layout is None:
            return []
        own = coefficients[self._curves.layout.slices[self.discount]]
        discounts = Discounts.of(replace(self._curves[self.discount], coefficients=own), self._days)
        atoms, ones, found = self._atoms.state(coefficients).values, np.ones(self._open), []
        for strike, put, held in self._position.options[0].rights:
            flows = self._layout.flows(atoms, strike * ones, (1 - 2 * put) * ones, discounts)
            found.append((held, Claim(self._position.product, flows, discounts)))
        return found

    def _through_logs(self, by_logs: Floats) -> Floats:
        layout = self._curves.layout
        columns, weights = layout.shapes[self.discount].weights(self._days)
        first = layout.slices[self.discount].start
        return np.asarray(
            np.bincount(first + columns.ravel(), (by_logs[:, None] * weights).ravel(), layout.size), float
        )

    def _bumped(self, kind: Kind, values: Floats) -> Floats:
        """By central differences, in the coefficients that it reads."""
        assert self._layout
        coefficients, read = self._curves.coefficients, np.zeros(self._atoms.size)
        read[self._layout.atoms] = np.sqrt(2.0 + np.arange(len(self._layout.atoms)))  # so that none cancel
        moving = self._atoms.gradient(read[None], self._state)[0] != 0
        moving |= self._through_logs(np.sqrt(self._days * (self._days <= self._layout.days[-1]))) != 0
        gradient = np.zeros(len(coefficients))
        for column in np.flatnonzero(moving).tolist():
            bump = _BUMP * (np.arange(len(coefficients)) == column)
            up, down = (self.value(kind, values, coefficients + each) for each in (bump, -bump))
            gradient[column] = (up - down) / (2 * _BUMP)
        return gradient


def _dense(rows: Sparse, table: AtomTable) -> Floats:
    return np.pad(rows.toarray(), ((0, 0), (0, table.size - rows.shape[1])))
