"""The compiled trades of one book in one currency."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from core.arrays import Floats, Indices, Ints
from core.curves.atom_map import AtomMap
from core.instruments.legs import Position
from core.instruments.sheet import spans_any
from core.portfolio.block import Block
from core.portfolio.exposure import Exposure
from core.portfolio.values import TradeValues

# Merging a block costs about a millisecond at this size, so a booking never waits much longer.
_BLOCK_ROWS = 2048
# So many single bookings stay apart before they are merged, since a merge costs as much for two as for these.
_UNMERGED = 8
# Taking a trade out leaves rounding of about 1e-16 of its size. Sum afresh before that can show.
_RESUM_RATIO = 100.0


class Book:
    """A change of one trade touches its own row and the book's sum, and nothing else."""

    def __init__(self) -> None:
        self.errors: dict[str, str] = {}
        self.estimated: dict[str, str] = {}
        self._blocks: list[Block] = []
        self._places: dict[str, tuple[Block, int]] = {}
        self._exposure = Exposure.empty()
        self._changes: list[tuple[Indices, Floats, float]] = []
        self._gross = 0.0
        self._gross_removed = 0.0

    def __len__(self) -> int:
        return len(self._places)

    def add(self, block: Block) -> None:
        self._changes.append((block.value.indices, block.value.data, 1.0))
        self._gross += float(np.abs(block.value.data).sum())
        # Like carries in a binary counter, merges keep the blocks few at a small cost for each trade.
        run, rows = [block], block.count
        wait = rows == 1 and (len(self._blocks) < _UNMERGED or self._blocks[-_UNMERGED].count > 1)
        while not wait and self._blocks and self._blocks[-1].count <= min(2 * rows, _BLOCK_ROWS - rows):
            run.insert(0, self._blocks.pop())
            rows += run[0].count
        self._blocks.append(self._placed(Block.merged(run) if len(run) > 1 else block))

    def remove(self, trade_id: str) -> None:
        block, row = self._places.pop(trade_id)
        self.errors.pop(trade_id, None)
        self.estimated.pop(trade_id, None)
        block.alive[row] = False
        block.count -= 1
        entries = slice(block.value.indptr[row], block.value.indptr[row + 1])
        amounts = block.value.data[entries]
        self._changes.append((block.value.indices[entries], amounts, -1.0))
        size = float(np.abs(amounts).sum())
        self._gross -= size
        self._gross_removed += size
        if not block.count:
            self._blocks.remove(block)
        elif 4 * block.count < len(block.ids):
            self._blocks[self._blocks.index(block)] = self._placed(Block.merged([block]))

    def fixing_users(self, days: Ints) -> Iterator[Position]:
        """The trades that a fixing on one of these days, in rising order, may change."""
        for block in self._blocks:
            yield from compress(block.positions, spans_any(block.fixing_span, days) & block.alive)

    def exposure(self, atom_map: AtomMap) -> Exposure:
        """The book's sum, up to date and bound to the map."""
        if self._gross_removed > _RESUM_RATIO * self._gross:
            self._blocks = [self._placed(Block.merged([block])) for block in self._blocks]
            self._exposure = Exposure.empty()
            self._changes = [(block.value.indices, block.value.data, 1.0) for block in self._blocks]
            self._gross = sum(float(np.abs(block.value.data).sum()) for block in self._blocks)
            self._gross_removed = 0.0
        if self._changes:
            self._exposure = self._exposure.changed(self._changes, atom_map.size)
            self._changes = []
        self._exposure.bind(atom_map)
        return self._exposure

    def trade_values(self, atoms: Floats) -> TradeValues:
        ids = [each for block in self._blocks for each in compress(block.ids, block.alive.tolist())]
        pv, par = (
            np.concatenate(column)
            for column in zip(*(block.values(atoms) for block in self._blocks), strict=True)
        )
        errors: list[str | None] = [None] * len(ids)
        if self.errors:
            errors = [self.errors.get(each) for each in ids]
            pv[[error is not None for error in errors]] = np.nan
        return TradeValues(ids, pv, par, errors)

    def _placed(self, block: Block) -> Block:
        self._places.update((trade_id, (block, row)) for row, trade_id in enumerate(block.ids))
        return block
