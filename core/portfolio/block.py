"""A run of compiled trades of one book."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Bools, Floats, Ints, Sparse, times
from core.instruments.legs import Position


class Block:
    """Rows never move: a cancelled trade is only marked, until its block is merged anew."""

    __slots__ = ("alive", "annuity", "count", "fixing_span", "ids", "positions", "rates", "value")

    def __init__(self, positions: list[Position], value: Sparse, annuity: Sparse, fixing_span: Ints) -> None:
        self.positions = positions
        self.ids = [position.id for position in positions]
        self.rates: Floats = np.array([position.rate for position in positions])
        self.value = value
        self.annuity = annuity
        self.fixing_span = fixing_span
        self.alive: Bools = np.ones(len(positions), bool)
        self.count = len(positions)

    @classmethod
    def merged(cls, blocks: Sequence["Block"]) -> "Block":
        """One block of the live rows of several."""
        return cls(
            [block.positions[row] for block in blocks for row in np.flatnonzero(block.alive).tolist()],
            _stacked([(block.value, block.alive) for block in blocks]),
            _stacked([(block.annuity, block.alive) for block in blocks]),
            np.concatenate([block.fixing_span[block.alive] for block in blocks]),
        )

    def values(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The PV and the par rate of each live trade. The par rate is NaN where no rate is left to pay."""
        pv, annuity = times(self.value, atoms), times(self.annuity, atoms)
        par = self.rates - pv / np.where(annuity != 0, annuity, np.nan)
        return pv[self.alive], par[self.alive]


def _stacked(parts: list[tuple[Sparse, Bools]]) -> Sparse:
    """The chosen rows of matrices, one below the other. A later matrix may be wider."""
    data, indices, lengths = [], [], [np.zeros(1, np.int32)]
    for matrix, chosen in parts:
        length = np.diff(matrix.indptr)
        entries = chosen.repeat(length)
        data.append(matrix.data[entries])
        indices.append(matrix.indices[entries])
        lengths.append(length[chosen])
    starts = np.cumsum(np.concatenate(lengths), dtype=np.int32)
    shape = (len(starts) - 1, max(matrix.shape[1] for matrix, _ in parts))
    return csr_array((np.concatenate(data), np.concatenate(indices), starts), shape=shape)
