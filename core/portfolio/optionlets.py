"""Options on one index, compiled to arrays with an entry for each caplet or swaption that is still to pay."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Bools, Floats, Ints, ragged, sparse
from core.curves.rows import Rows
from core.instruments.atoms import AtomTable, Form
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.option_terms import OptionPosition
from core.instruments.underlyings import ParYield, compile_underlyings


class Optionlets:
    """The first ``open`` entries have time value; the others are fixed. ``owner`` is each one's trade.

    ``rows`` holds the entries' floating sides, their annuities, each trade's fee, and for the entries in
    ``cash`` the discount factor to their settlement. ``row_owner`` is each row's trade.
    ``errors`` and ``estimated`` are by trade; one with an error has no entries.
    """

    def __init__(self, positions: Sequence[OptionPosition], book: Ints, context: FlowContext) -> None:
        """``book`` numbers each trade's book from zero."""
        table = AtomTable()
        under = compile_underlyings(positions, table, context)
        fees = compile_flows([each.fee for each in positions], table, context)
        owners, flows = under.owner.tolist(), under.flows
        by_text = sorted(flows.errors.items(), key=lambda item: item[1], reverse=True)
        self.errors = {**fees.errors, **{owners[row]: error for row, error in by_text}}
        self.estimated = {owners[row]: fixing for row, fixing in flows.estimated.items()}
        self.fixing_span = fees.fixing_span
        np.minimum.at(self.fixing_span[:, 0], under.owner, flows.fixing_span[:, 0])
        np.maximum.at(self.fixing_span[:, 1], under.owner, flows.fixing_span[:, 1])

        counts = np.array([len(each.rights) for each in positions])
        wanted = np.array([not each.decided for each in positions])
        wanted[list(self.errors)] = False
        row, place = ragged((counts * wanted)[under.owner] * (flows.annuity.sum(axis=1) > 0))
        order = np.argsort(under.years[row] == 0, kind="stable")
        row, place = row[order], place[order]
        self.owner: Ints = under.owner[row]
        self.count, self.open = len(row), int(np.count_nonzero(under.years[row]))
        rights = np.array([right for each in positions for right in each.rights], float)
        strike, put, held = rights[(np.cumsum(counts) - counts)[self.owner] + place].T
        self.strike: Floats = strike.copy()
        self.put: Bools = put > 0
        self.held: Floats = held.copy()
        self.expiry: Ints = under.expiry[row[: self.open]]
        self.length: Floats = under.length[row[: self.open]]
        self.root_years: Floats = np.sqrt(under.years[row[: self.open]])

        self.cash: Ints = np.flatnonzero(np.array([each.par_yield for each in positions])[self.owner])
        settled = [positions[trade] for trade in self.owner[self.cash].tolist()]
        self.par_yield = ParYield.of(settled, context) if settled else None
        atoms = np.zeros(len(settled), np.int64)
        if self.par_yield:
            discounts = np.array([context.position_discount(each.swap) for each in settled])
            for curve in np.unique(discounts).tolist():
                atoms[discounts == curve] = table.intern(
                    Form(curve), self.par_yield.start[discounts == curve]
                )
        settling = sparse(np.ones(len(atoms)), np.arange(len(atoms)), atoms, (len(atoms), table.size))

        self.row_owner: Ints = np.concatenate(
            [self.owner, self.owner, np.arange(len(book)), self.owner[self.cash]]
        )
        parts = (flows.value[row], flows.annuity[row], fees.value, settling)
        self.rows = Rows(table, parts, book[self.row_owner], int(book.max()) + 1)
        self.curves = sorted({name for form in table.forms for name in form[:2] if name})
