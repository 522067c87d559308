"""The layout of a caplet surface: all that stays the same from tick to tick.

The caplets between two quoted terms form a *bucket*. Each quote gives its bucket one *node*, at its own
strike. Between a bucket's nodes the vol is linear in the strike, and outside them it is flat.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.dates.days import to_date
from core.instruments.context import FlowContext
from core.instruments.options import Cap, Floor
from core.instruments.resolve import Resolver
from core.market.vol_keys import VolKey
from core.volatility.plan import SurfacePlan
from core.volatility.runs import Runs
from core.volatility.surface import QuotedRates

# A strike that follows the money is no node while it is this near a fixed one: the two would disagree.
_CROWDED = 1e-5
_BUCKET_SPACING = 16.0  # wider than any range of strikes, so that one sorted array holds all buckets


class Stage(NamedTuple):
    """Quotes of one bucket that need the vols of earlier buckets. ``before`` runs over those caplets."""

    rows: Ints
    own: Runs
    before: Runs | None


def quoted_cap(plan: SurfacePlan, key: VolKey, today: int, strike: float, notional: float) -> Cap | Floor:
    """Dates roll forward from spot, so that shorter caps are the first caplets of longer ones."""
    return (Floor if key.put else Cap)(
        id=key.text,
        book=key.text,
        index=plan.index.name,
        side="buy" if notional > 0 else "sell",
        notional=abs(notional),
        strike=strike,
        trade_date=to_date(today),
        end=str(key.expiry),
        stub="short_back",
        first_caplet=plan.index.overnight,
    )


class CapGrid:
    """Arrays are by quote. One is *chained* if every shorter term is quoted at the same fixed strike.

    Its bucket is then worth its price less that of ``previous``, so all such nodes are found at once.
    """

    def __init__(self, plan: SurfacePlan, context: FlowContext, resolver: Resolver) -> None:
        keys = plan.quotes
        self.plan = plan
        self.rates = QuotedRates([quoted_cap(plan, keys[-1], context.today, 0.0, 1.0)], context, resolver)
        terms, self.bucket = np.unique([key.expiry.length for key in keys], return_inverse=True)
        skipped = int(not plan.index.overnight)
        self.ends: Ints = terms * (self.rates.count + skipped) // terms[-1] - skipped
        sizes = np.diff(self.ends, prepend=0)
        self.caplet_bucket = np.arange(len(terms)).repeat(sizes)
        self.whole = Runs(np.zeros(len(keys), np.int64), self.ends[self.bucket])
        self.own = Runs((self.ends - sizes)[self.bucket], sizes[self.bucket])
        self.level: Floats = np.array([key.strike for key in keys])
        self.moving: Bools = np.array([key.relative for key in keys])
        self.put: Bools = np.array([key.put for key in keys])

        chains: dict[float, list[int]] = {}
        self.previous = np.full(len(keys), -1)
        for row, (key, bucket) in enumerate(zip(keys, self.bucket.tolist(), strict=True)):
            if not key.relative and len(chain := chains.setdefault(key.strike, [])) == bucket:
                self.previous[row] = chain[-1] if chain else -1
                chain.append(row)
        self.chains = [np.array(chain) for chain in chains.values() if chain]
        self.chained: Ints = np.sort(np.concatenate([np.empty(0, np.int64), *self.chains]))
        loose = np.setdiff1d(np.arange(len(keys)), self.chained)
        self.stages = [
            self._stage(loose[self.bucket[loose] == each]) for each in np.unique(self.bucket[loose])
        ]
        # Whether a fixed strike's place among the nodes changes with rates.
        self.drifts = bool((self.moving & (np.bincount(self.bucket)[self.bucket] > 1)).any())
        self._still = None if self.drifts else Nodes(self, self.level)

    def nodes(self, strikes: Floats) -> "Nodes":
        return self._still or Nodes(self, strikes)

    def _stage(self, rows: Ints) -> Stage:
        own = Runs(self.own.first[rows], self.own.count[rows])
        return Stage(rows, own, Runs(0 * rows, own.first) if own.first[0] else None)


class Nodes:
    """The quotes that are nodes, by bucket and strike."""

    def __init__(self, grid: CapGrid, strikes: Floats) -> None:
        places = _BUCKET_SPACING * grid.bucket + strikes
        order = np.argsort(places, kind="stable")
        near = np.diff(places[order]) < _CROWDED
        crowded = grid.moving[order] & (np.append(near, False) | np.append(False, near))
        mixed = np.isin(grid.bucket[order], grid.bucket[~grid.moving])
        self.order: Ints = order[~(crowded & mixed)]
        self.active: Bools = np.zeros(len(order), bool)
        self.active[self.order] = True
        self._places = places[self.order]
        self._bounds = np.searchsorted(grid.bucket[self.order], np.arange(len(grid.ends) + 1))

    def around(self, bucket: Ints, strike: Floats) -> Ints:
        """The node on either side of each strike, the same one twice outside them; (2, *shape)."""
        right = np.searchsorted(self._places, _BUCKET_SPACING * bucket + strike, side="right")
        first, last = self._bounds[bucket], self._bounds[bucket + 1] - 1
        nodes: Ints = self.order[np.clip(np.stack([right - 1, right]), first, last)]
        return nodes


def between(nodes: Ints, strike: Floats, strikes: Floats) -> tuple[Floats, Floats]:
    """The weights of two nodes at each strike, and one over their distance, which is zero for a lone one."""
    left = strikes[nodes[0]]
    steepness = (nodes[0] != nodes[1]) / np.maximum(strikes[nodes[1]] - left, 1e-12)
    share = (strike - left) * steepness
    return np.stack([1 - share, share]), steepness
