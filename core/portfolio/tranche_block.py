"""Values the tranches of all books on one index, with their risk and their hedge ratios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.credit.exposure import Exposure
from core.credit.legs import Contract
from core.tranches.correlations import Tranches, sensitivities
from core.tranches.legs import node_days, node_weights
from core.tranches.memory import Outlook, Sums
from core.tranches.quoted import Footing
from core.tranches.shifted import Shifted
from core.tranches.surface import LossSurface
from core.tranches.swaption import option_value


class TrancheNumbers(NamedTuple):
    """By trade, except ``by_inputs``: each book's derivatives by the surface's inputs.

    ``ratios`` is (3, trades): the index notional that moves as the trade does, by each of three measures.
    """

    pv: Floats
    par: Floats
    upfront: Floats
    accrued: Floats
    jump: Floats
    ratios: Floats
    by_inputs: Floats
    index_value: float


class TrancheBlock:
    """All that a tranche's tick leaves as it is. After the trades comes one more row: the hedging index, at
    the shortest quoted maturity.
    """

    def __init__(self, exposures: Sequence[Exposure], footing: Footing) -> None:
        self.footing, self.maturity = footing, footing.plan.maturities[0]
        self.positions = [each.position for each in exposures]
        self.books: dict[str, int] = {}
        self.book = np.array([self.books.setdefault(each.book, len(self.books)) for each in self.positions])
        contracts = [
            *(each.contract for each in exposures if each.contract),
            Contract(footing.today + 1, self.maturity),
        ]
        distinct = {contract: place for place, contract in enumerate(dict.fromkeys(contracts))}
        self._contract = np.array([distinct[each] for each in contracts])
        ends = np.array([each.end for each in contracts])
        self.nodes = node_days(footing.today, max(int(ends.max()), int(footing.nodes[-1])))
        self._weights = node_weights(list(distinct), self.nodes, footing.discount)
        attach, detach = np.array([*(each.band for each in self.positions), (0.0, 1.0)]).T
        self._coupons = np.array([*(each.coupon for each in self.positions), footing.plan.coupon])
        self._amounts = np.array([*(each.notional for each in self.positions), 1.0]) / (detach - attach)
        self._payoffs = np.array(footing.losses.payoffs(attach, detach))
        self._by_recovery = np.array(footing.losses.by_recovery(attach, detach))
        protection, self._annuity = (
            self._weights.protection[self._contract, 0],
            self._weights.annuity[self._contract, 0],
        )
        self._tranches = Tranches(attach, detach, ends, protection, self._coupons[:, None] * self._annuity)
        self._legs = np.array([protection, -self._tranches.premium])
        self._options = [row for row, each in enumerate(self.positions) if each.option]

    def value(self, surface: LossSurface, outlook: Outlook) -> TrancheNumbers:
        footing, nodes, weights = self.footing, self.nodes, self._weights
        law, by_input = surface.chain(nodes).law, surface.responses(nodes).law
        model = Shifted(outlook.dynamics, outlook.belief.factors, footing.losses)
        expected = self._payoffs @ law.T
        protection, premium = (self._legs * expected).sum(axis=2)
        left, accrued = self._payoffs[1, :, 0], weights.accrued[self._contract]
        clean = (self._annuity * expected[1]).sum(axis=1) - accrued * weights.settle[0] * left
        pv, shares, linear = (
            (protection + premium) * self._amounts,
            self._amounts.copy(),
            self._amounts.copy(),
        )
        linear[[-1, *self._options]] = 0.0

        by_law, by_inputs = (
            np.zeros((len(self.books), *law.shape)),
            np.zeros((len(self.books), len(by_input))),
        )
        direct = np.empty((len(linear), len(weights.settle)))  # by the recovery and the rates
        direct[:, 0] = (self._legs * (self._by_recovery @ law.T)).sum(axis=(0, 2))
        direct[:, 1:] = np.einsum("tzn,tn->tz", weights.protection[self._contract, 1:], expected[0])
        direct[:, 1:] -= np.einsum(
            "tzn,tn->tz", weights.annuity[self._contract, 1:], self._coupons[:, None] * expected[1]
        )
        for book in range(len(self.books)):
            rows = np.flatnonzero(self.book == book)
            by_law[book] = (
                (self._legs[:, rows] * linear[rows, None]).transpose(0, 2, 1) @ self._payoffs[:, rows]
            ).sum(axis=0)
            by_inputs[book, len(footing.keys) :] = linear[rows] @ direct[rows]
        for row in self._options:
            position, amount = self.positions[row], self._amounts[row]
            option = option_value(position, model, nodes, law, footing.discount)
            pv[row], clean[row] = amount * option.pv, np.nan
            shares[row] *= option.exercised * (1 if position.option and position.option.payer else -1)
            by_law[self.book[row]] += amount * option.by_law
            by_inputs[self.book[row], len(footing.keys) :] += amount * option.by_inputs
        by_inputs += by_law.reshape(len(by_law), -1) @ by_input.reshape(len(by_input), -1).T

        steps = np.diff(self._payoffs, axis=2)
        jump = (self._legs[:, :, 1:] * (steps @ law[1:, :-1].T)).sum(axis=(0, 2)) * shares
        jump *= (footing.losses.states - 1) / (footing.plan.pool.size - len(footing.plan.pool.defaulted))
        rise = (nodes - footing.today) / 365 * (1 - surface.chances(nodes))
        ratios = np.array(
            [
                sensitivities(
                    self._tranches, footing.losses, surface.table(nodes), rise, surface.correlations
                ),
                model.variance_minimising(nodes, law, self._legs, steps),
                (self._legs * (self._payoffs @ self._regressed(surface, outlook, by_input).T)).sum(
                    axis=(0, 2)
                ),
            ]
        )
        upfront = (protection - self._coupons * clean) / weights.settle[0] / left
        accrued = np.abs(self._amounts) * left * self._coupons * accrued + 0 * clean
        index_value = float(pv[-1])
        pv, par, upfront, accrued, jump = (
            each[:-1] for each in (pv, protection / clean, upfront, accrued, jump)
        )
        return TrancheNumbers(
            pv,
            par,
            upfront,
            accrued,
            jump,
            (ratios / ratios[:, -1:] * shares)[:, :-1],
            by_inputs,
            index_value,
        )

    def _regressed(self, surface: LossSurface, outlook: Outlook, by_input: Floats) -> Floats:
        """How the law has moved with the index: each quote by its running regression on the index's."""
        footing, first = self.footing, len(surface.plan.quotes)
        if not len(own := footing.maturities[first:]):
            return np.full(by_input.shape[1:], np.nan)
        index = footing.keys[first + int(np.abs(own - self.maturity).argmin())]
        slopes = [outlook.memory.sums.get((index, key), Sums()).slope for key in footing.keys]
        return np.tensordot(slopes, by_input[: len(slopes)], 1)
