"""Values the tranches of all books on one index, with their risk and their hedge ratios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.credit.exposure import Exposure
from core.credit.legs import Contract
from core.tranches.affine import Dynamics
from core.tranches.correlations import BaseTranches
from core.tranches.legs import NodeLegs, node_days
from core.tranches.memory import Outlook, Sums
from core.tranches.quoted import Footing
from core.tranches.shifted import Shifted
from core.tranches.surface import LossSurface
from core.tranches.swaption import option_value


class TrancheNumbers(NamedTuple):
    """By trade, except ``by_inputs``: each book's derivatives by the surface's inputs.

    ``ratios`` is (3, trades): the index notional that moves as the trade does, by each of three measures.
    ``booked`` is as in ``Responses``.
    """

    pv: Floats
    par: Floats
    upfront: Floats
    accrued: Floats
    jump: Floats
    ratios: Floats
    by_inputs: Floats
    index_value: float
    booked: Floats


class BookRows(NamedTuple):
    """A book's trades in a block. ``groups`` are its sums of them by contract, and ``last`` is their end."""

    place: int
    rows: Ints
    ids: list[str]
    notionals: Floats
    groups: slice
    last: int


class TrancheBlock:
    """All that ticks leave as it is. After the trades comes one more row: the hedging index, at the shortest
    quoted maturity. Arrays that begin with a 2 are by leg.
    """

    def __init__(self, exposures: Sequence[Exposure], footing: Footing) -> None:
        self.footing, self.maturity = footing, footing.plan.maturities[0]
        positions = self._positions = [each.position for each in exposures]
        own = [each.contract for each in exposures if each.contract]
        own.append(Contract(footing.today + 1, self.maturity))
        contracts = {contract: place for place, contract in enumerate(dict.fromkeys(own))}
        self._contract = np.array([contracts[each] for each in own])
        ends = np.array([each.end for each in contracts])
        self.nodes = node_days(footing.today, max(int(ends.max()), int(footing.nodes[-1])))
        self._legs = NodeLegs(list(contracts), self.nodes, footing.discount.shape)

        bands = np.array([*(each.band for each in positions), (0.0, 1.0)])
        self._coupons = np.array([*(each.coupon for each in positions), footing.plan.coupon])
        self._signs = np.array([np.ones(len(own)), -self._coupons])
        self._amounts = np.array([*(each.notional for each in positions), 1.0]) / np.diff(bands)[:, 0]
        distinct, band = np.unique(bands, axis=0, return_inverse=True)
        self._band = band.ravel()  # NumPy 2.0.0 gives it as a column.
        self._payoffs = np.array(footing.losses.payoffs(*distinct.T))
        self._steps = np.diff(self._payoffs, axis=2)
        self._options = [row for row, each in enumerate(positions) if each.option]
        self._sum_books(np.array([self._payoffs, footing.losses.by_recovery(*distinct.T)]))

        # The copula values a trade as the difference of two base tranches, which many trades share.
        strikes, strike = np.unique(bands.T.ravel(), return_inverse=True)
        pairs, self._base = np.unique(strike * len(ends) + np.tile(self._contract, 2), return_inverse=True)
        strike, self._base_contract = np.divmod(pairs, len(ends))
        self._base_terms = strikes[strike], ends[self._base_contract]
        self._bases = BaseTranches(footing.losses, strikes[strike])
        self._loadings: tuple[Dynamics, Floats] | None = None

    def value(self, surface: LossSurface, outlook: Outlook) -> TrancheNumbers:
        footing, nodes, band = surface.footing, self.nodes, self._band
        law = surface.chain(nodes).law
        model = Shifted(outlook.dynamics, outlook.belief.factors, footing.losses)
        weights = self._legs.weights(footing.discount)
        by_contract, settle = np.array(weights[:2]), weights.settle[0]
        legs = by_contract[:, self._contract, 0]
        protection, annuity = np.einsum("ltn,ltn->lt", legs, (self._payoffs @ law.T)[:, band])
        left, accrued = self._payoffs[1, band, 0], weights.accrued[self._contract]
        clean = annuity - accrued * settle * left
        pv, shares = (protection - self._coupons * annuity) * self._amounts, self._amounts.copy()

        by_law, by_inputs = self._slopes(by_contract, law, len(footing.keys) + len(weights.settle))
        for row in self._options:
            position, amount = self._positions[row], self._amounts[row]
            option = option_value(position, model, nodes, law, footing.discount)
            pv[row], clean[row] = amount * option.pv, np.nan
            shares[row] *= option.exercised * (1 if position.option and position.option.payer else -1)
            by_law[self.books[position.book].place] += amount * option.by_law
            by_inputs[self.books[position.book].place, len(footing.keys) :] += amount * option.by_inputs
        through = surface.responses(nodes, by_law, self._regressed(surface.footing, outlook))

        signed = legs * self._signs[:, :, None]

        def total(payoffs: Floats, chances: Floats) -> Floats:
            """Each trade's value under these, which are by the last nodes."""
            paid = (payoffs @ chances.T)[:, band]
            return np.asarray(np.einsum("ltn,ltn->t", signed[:, :, -len(chances) :], paid))

        jump = total(self._steps, law[1:, :-1]) * shares
        jump *= (footing.losses.states - 1) / (footing.plan.pool.size - len(footing.plan.pool.defaulted))
        if self._loadings is None or self._loadings[0] is not model.dynamics:
            self._loadings = model.dynamics, model.loadings(nodes)
        index = signed[:, -1, 1:].T @ self._steps[:, band[-1]]
        ratios = np.array(
            [
                self._copula_slopes(surface, by_contract[:, :, 0]),
                total(self._steps, model.covariation(nodes, law, self._loadings[1], index)),
                total(self._payoffs, through.law),
            ]
        )
        upfront = (protection - self._coupons * clean) / settle / left
        accrued = np.abs(self._amounts) * left * self._coupons * accrued + 0 * clean
        index_value = float(pv[-1])
        pv, par, upfront, accrued, jump = (
            each[:-1] for each in (pv, protection / clean, upfront, accrued, jump)
        )
        equivalents = (ratios / ratios[:, -1:] * shares)[:, :-1]
        by_inputs += through.by_inputs
        return TrancheNumbers(
            pv, par, upfront, accrued, jump, equivalents, by_inputs, index_value, through.booked
        )

    def _sum_books(self, payoffs: Floats) -> None:
        """Of the bands' payoffs, and of their derivatives by the recovery. Options are left out."""
        held = self._signs * self._amounts
        held[:, self._options] = 0.0
        members: dict[str, list[int]] = {}
        for row, position in enumerate(self._positions):
            members.setdefault(position.book, []).append(row)
        self.books: dict[str, BookRows] = {}
        contracts: list[int] = []
        sums = []
        for name, rows in members.items():
            own, first = [self._positions[row] for row in rows], len(contracts)
            contracts += np.unique(self._contract[rows]).tolist()
            shares = np.equal.outer(contracts[first:], self._contract[rows]) * held[:, None, rows]
            sums.append(shares @ payoffs[:, :, self._band[rows]])
            self.books[name] = BookRows(
                len(self.books),
                np.array(rows),
                [each.id for each in own],
                np.array([each.notional for each in own]),
                slice(first, len(contracts)),
                max(each.end for each in own),
            )
        self._group_contract, self._sums = np.array(contracts), np.concatenate(sums, axis=2)

    def _slopes(self, by_contract: Floats, law: Floats, inputs: int) -> tuple[Floats, Floats]:
        """Each book's derivatives by the law; and by the surface's inputs, with the law held still."""
        weights, (expected, by_recovery) = by_contract[:, self._group_contract], self._sums @ law.T
        direct = (weights @ expected[..., None]).sum(axis=0)[:, :, 0]
        direct[:, 0] = (weights[:, :, 0] * by_recovery).sum(axis=(0, 2))
        by_law, by_inputs = np.empty((len(self.books), *law.shape)), np.zeros((len(self.books), inputs))
        for place, _, _, _, own, _ in self.books.values():
            by_law[place] = (weights[:, own, 0].transpose(0, 2, 1) @ self._sums[0, :, own]).sum(axis=0)
            by_inputs[place, -direct.shape[1] :] = direct[own].sum(axis=0)
        return by_law, by_inputs

    def _copula_slopes(self, surface: LossSurface, legs: Floats) -> Floats:
        """Of each trade by the index's hazard, as a share of the pool, with base correlations held still."""
        table = self._bases.uniform.table(surface.chances(self.nodes))
        slopes = self._bases.legs(table.by_chance, legs[:, self._base_contract] * surface.rise(self.nodes))
        basis = table.basis(surface.base_correlations.at(*self._base_terms))
        ends = (slopes * basis).sum(axis=2)[:, self._base].reshape(2, 2, -1)
        return np.asarray(((ends[:, 1] - ends[:, 0]) * self._signs).sum(axis=0))

    def _regressed(self, footing: Footing, outlook: Outlook) -> Floats:
        """How each quote has moved with the index's, by its running regression."""
        first = len(footing.plan.quotes)
        if not len(own := footing.maturities[first:]):
            return np.full(len(footing.keys), np.nan)
        index = footing.keys[first + int(np.abs(own - self.maturity).argmin())]
        return np.array([outlook.memory.sums.get((index, key), Sums()).slope for key in footing.keys])
