"""The trades that nodes read, which the ledger keeps current."""

from collections import Counter

from core.models.trades import ModelledPosition
from streamer.families import Held


class Watch:
    """The trades of some books, whichever instance owns them. ``revision`` rises with each change."""

    def __init__(self) -> None:
        self.positions: dict[str, Held] = {}
        self.revision = 0


class ModelledTrades:
    """``own`` holds this instance's by model, and ``named`` counts every instance's.

    Whoever reads ``own`` clears ``changed``.
    """

    def __init__(self) -> None:
        self.own: dict[str, dict[str, ModelledPosition]] = {}
        self.named: Counter[str] = Counter()
        self.changed = False

    def hold(self, position: ModelledPosition) -> None:
        self.own.setdefault(position.model, {})[position.id] = position
        self.changed = True

    def release(self, position: ModelledPosition) -> None:
        if self.own.get(position.model, {}).pop(position.id, None):
            self.changed = True
            if not self.own[position.model]:
                del self.own[position.model]
