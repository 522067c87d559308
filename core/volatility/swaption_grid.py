"""The layout of a swaption surface. Its cells are a full cube that is linear in the quotes.

The at-the-money vol is bilinear in expiry and term. So is the spread over it at each quoted distance from
the money, on the expiries and terms at which that distance is quoted.
"""

from itertools import groupby

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from core.arrays import Floats, Ints, Sparse, sparse
from core.dates.days import to_date
from core.errors import InputError
from core.instruments.context import FlowContext
from core.instruments.options import Swaption
from core.instruments.resolve import Resolver
from core.market.vol_keys import VolKey
from core.volatility.plan import SurfacePlan
from core.volatility.surface import QuotedRates, bracket

_MAX_CELLS = 100_000  # expiries times terms times distances; a full real cube has about 4,000


def quoted_swaption(plan: SurfacePlan, key: VolKey, today: int, strike: float, notional: float) -> Swaption:
    return Swaption(
        id=key.text,
        book=key.text,
        index=plan.index.name,
        side="buy" if notional > 0 else "sell",
        notional=abs(notional),
        option="payer",
        strike=strike,
        trade_date=to_date(today),
        expiry=str(key.expiry),
        end=str(key.tenor),
    )


class SwaptionGrid:
    """``fill @ quotes`` holds the vols by (distance, expiry, term), and with a smile then their slopes.

    ``swap`` is each quote's place among the quoted swaps, and ``cell`` its own cell.
    """

    def __init__(self, plan: SurfacePlan, context: FlowContext, resolver: Resolver) -> None:
        """Raises ``InputError`` if the quotes span no cube."""
        self.plan = plan
        swaps = [list(own) for _, own in groupby(plan.quotes, lambda key: (key.expiry, key.tenor))]
        units = [quoted_swaption(plan, own[0], context.today, 0.0, 1.0) for own in swaps]
        self.rates = QuotedRates(units, context, resolver)
        self.swap: Ints = np.arange(len(swaps)).repeat([len(own) for own in swaps])
        self.first_quotes: Ints = np.flatnonzero(np.diff(self.swap, prepend=-1))
        self.offset: Floats = np.array([key.strike for key in plan.quotes])
        self.expiries, expiry = np.unique(self.rates.underlyings.expiry[self.swap], return_inverse=True)
        self.terms, term = np.unique(self.rates.underlyings.length[self.swap], return_inverse=True)
        self.quoted_offsets, offset = np.unique(self.offset, return_inverse=True)
        self.plane = len(self.expiries) * len(self.terms)
        self.has_smile = len(self.quoted_offsets) > 1
        if 0.0 not in self.quoted_offsets:
            raise InputError("it has a smile, but no at-the-money quote")
        if self.plane * len(self.quoted_offsets) > _MAX_CELLS:
            raise InputError(f"its expiries, terms and strikes span more than {_MAX_CELLS:,} cells")

        point = expiry * len(self.terms) + term
        self.cell: Ints = (offset + self.has_smile) * self.plane + point
        money = self._plane(np.flatnonzero(self.offset == 0), expiry, term)
        spreads = eye_array(len(point), format="csr") - money[point]
        planes = [
            money + self._plane(np.flatnonzero(self.offset == each), expiry, term) @ spreads
            if each
            else money
            for each in self.quoted_offsets.tolist()
        ]
        self.fill: Sparse = vstack(planes, format="csr")
        self.offsets: Floats = self.quoted_offsets
        if self.has_smile:
            self.offsets, spline = _spline(self.quoted_offsets)
            self.fill = csr_array(kron(csr_array(spline), eye_array(self.plane)) @ self.fill)
        self.fill.eliminate_zeros()
        self.turned: Sparse = self.fill.T.tocsr()

    def _plane(self, rows: Ints, expiry: Ints, term: Ints) -> Sparse:
        """From the given quotes to all (expiry, term): along the expiries of each term, then across terms."""
        terms = np.unique(term[rows])
        sides, across = bracket(self.terms[terms], self.terms)
        along = []
        for each in terms:
            own = rows[term[rows] == each]
            own = own[np.argsort(expiry[own], kind="stable")]
            places, weights = bracket(self.expiries[expiry[own]], self.expiries)
            along.append((own[places], weights))
        columns, weights = (
            np.array(part)[sides] for part in zip(*along, strict=True)
        )  # side, term, 2, expiry
        points = np.arange(self.plane).reshape(-1, len(self.terms)).T[None, :, None, :]
        weights = weights * across[:, :, None, None]
        cells = np.broadcast_to(points, columns.shape)
        return sparse(weights.ravel(), cells.ravel(), columns.ravel(), (self.plane, len(term)))


def _spline(offsets: Floats) -> tuple[Floats, Floats]:
    """The nodes of a cubic Hermite spline, and the matrix from quoted vols to its values and its slopes.

    A slope is that of the parabola through a node and its neighbours. One more node at each end lets the
    smile level off without a kink, so that delta is continuous.
    """
    values, widths = np.eye(len(offsets)), np.diff(offsets)[:, None]
    chords = np.diff(values, axis=0) / widths
    inner = (widths[1:] * chords[:-1] + widths[:-1] * chords[1:]) / (widths[1:] + widths[:-1])
    low, high = values[0] - chords[0] * widths[0] / 2, values[-1] + chords[-1] * widths[-1] / 2
    nodes = np.concatenate([offsets[0] - widths[0], offsets, offsets[-1] + widths[-1]])
    return nodes, np.vstack([low, values, high, 0 * low, chords[0], inner, chords[-1], 0 * high])
