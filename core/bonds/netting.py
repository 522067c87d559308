"""A large book's bond trades netted by line, so that a tick costs the same however many they are."""

from collections.abc import Mapping, Sequence

from core.bonds.block import BondBlock
from core.bonds.holding import Holding, Line
from core.portfolio.values import BookValue, Markets


class Netted:
    """It is built from its blocks' own sums, so a booking does not go through all trades either."""

    def __init__(self, blocks: Sequence[BondBlock]) -> None:
        parts: dict[Line, list[tuple[Holding, list[str]]]] = {}
        for block in blocks:
            for holding, ids in block.by_line:
                parts.setdefault(holding.line, []).append((holding, ids))
        self._ids = {str(place): [ids for _, ids in own] for place, own in enumerate(parts.values())}
        self._count = sum(len(ids) for own in self._ids.values() for ids in own)
        sums = (Holding.total([holding for holding, _ in own]) for own in parts.values())
        self._block = BondBlock(dict(zip(self._ids, sums, strict=True)), blocks[0].context)

    def value(self, markets: Markets) -> BookValue:
        value = self._block.value(markets)
        errors, estimated = self._by_trade(value.errors), self._by_trade(value.estimated)
        return value._replace(trades=self._count, errors=errors, estimated=estimated)

    def _by_trade(self, by_line: Mapping[str, str]) -> dict[str, str]:
        return {trade: text for line, text in by_line.items() for ids in self._ids[line] for trade in ids}
