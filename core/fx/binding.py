"""Compiled FX trades on one market's layout: which have no price, and what the others read and sum to."""

import numpy as np

from core.curves.atom_map import AtomMap
from core.errors import InputError
from core.fx.atoms import FxTable, fx_atom_map
from core.fx.market import FxMarket
from core.instruments.sheet import Flows, no_curve
from core.portfolio.exposure import Exposure


class Binding:
    """``errors`` are by row. ``reads`` and ``lacking`` name curves and spot quotes.

    ``unquoted`` names the pairs whose basis is taken as zero. The rest is as in ``BookValue``.
    """

    def __init__(self, flows: Flows, table: FxTable, market: FxMarket, last: "Binding | None") -> None:
        """``last`` is that of other flows on the same table."""
        self.flows, self.layout = flows, market.layout
        self.atoms: AtomMap = fx_atom_map(
            table, self.layout, last.atoms if last and last.layout is self.layout else None
        )
        self.errors = dict(flows.errors)
        self.lacking: set[str] = set()
        entries = flows.value.tocoo()
        forms = table.form[entries.col]
        for number, form in enumerate(table.forms):
            if error := self._obstacle(table, form.discount, form.forward):
                for row in np.unique(entries.row[forms == number]).tolist():
                    self.errors[row] = min(error, self.errors.get(row, error))
        self.priced = ~np.isin(np.arange(flows.value.shape[0]), list(self.errors))
        live = self.priced[entries.row]
        self.exposure = Exposure.empty().changed([(entries.col[live], entries.data[live], 1.0)], table.size)
        self.exposure.bind(self.atoms)

        self.last_days: dict[str, int] = {}
        self.discount_curves: set[str] = set()
        self.unquoted: set[str] = set()
        reads: set[str] = set()
        for name, day in self.exposure.last_days.items():
            reaching = [name]
            if name in table.deflators:
                recipe = market.links.recipe(table.deflators[name])
                reaching = [term.name for term in recipe.terms if not term.day and term.name in market.curves]
                reads |= recipe.reads
                self.discount_curves.add(str(recipe.discount_curve))
                self.unquoted |= recipe.unquoted
            for each in reaching:
                self.last_days[each] = max(day, self.last_days.get(each, 0))
        self.reads = market.behind(reads.union(self.last_days))

    def _obstacle(self, table: FxTable, deflator: str | None, index: str | None) -> str | None:
        try:
            reads = self.layout.links.recipe(table.deflators[deflator]).reads if deflator else frozenset()
        except InputError as error:
            return str(error)
        missing = self.layout.lacks(reads | {index} if index else reads)
        self.lacking |= missing
        return no_curve(min(missing)) if missing else None
