"""The flows of a netting set's trades, netted by atom and kept in step with bookings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from core.arrays import Floats, Ints, Sparse, sparse
from core.curves.atom_map import AtomMap
from core.curves.curve_set import CurveSet
from core.dates.daycount import DAYS_PER_YEAR
from core.instruments.atoms import AtomTable, Form
from core.instruments.context import FlowContext
from core.instruments.flows import compile_flows
from core.instruments.legs import Position
from core.market.conventions import Conventions
from core.portfolio.exposure import Exposure


class NettedFlows(NamedTuple):
    """Plain arrays by atom. ``pay``, ``start`` and ``end`` are days; ``tenor`` and ``power`` are as in
    ``Claims``. ``bond`` is the place of the atom that pays one on the same day.

    ``slopes`` holds the derivatives of ``values`` by the curves' coefficients.
    """

    today: int
    amounts: Floats
    values: Floats
    pay: Ints
    start: Ints
    end: Ints
    tenor: Floats
    power: Floats
    bond: Ints
    slopes: Sparse


def obstacle(position: object, currency: str) -> str | None:
    """Why a netting set cannot take a trade, if it cannot."""
    if not isinstance(position, Position) or any(
        leg.style.kind == "deposit" or leg.style.contract_years for leg in position.legs
    ):
        return "it is not a plain swap, basis swap or FRA"
    return None if position.currency == currency else f"it is in {position.currency}, not {currency}"


class NettedBook:
    """Of one date, one set of curves and one state of the fixings. A booking compiles only its own trade.

    ``errors`` says why a trade is left out, and ``estimated`` names the fixing that one had to estimate.
    """

    def __init__(self, context: FlowContext, conventions: Conventions) -> None:
        self.context = context
        self.errors: dict[str, str] = {}
        self.estimated: dict[str, str] = {}
        self.exposure = Exposure.empty()
        self._conventions = conventions
        self._table = AtomTable()
        self._held: dict[str, Position] = {}
        self._map: AtomMap | None = None
        self._atoms: tuple[Ints, Ints] | None = None

    def hold(self, positions: Mapping[str, Position]) -> None:
        """These trades, by id, and no others."""
        gone = [each for name, each in self._held.items() if positions.get(name) is not each]
        new = [each for name, each in positions.items() if self._held.get(name) is not each]
        if gone or new:
            self._change(gone, -1.0)
            self._change(new, 1.0)
            self._held, self._atoms = dict(positions), None

    def flows(self, curves: CurveSet) -> NettedFlows:
        table = self._table
        atoms, bonds = self._atoms = self._atoms or self._with_bonds()
        if self._map is None or not self._map.layout.matches(curves.layout):
            self._map = AtomMap(table, curves.layout)
        self._map.catch_up()
        state, bent = self._map.state(curves.coefficients), self._map.bent.repeat(2)
        slopes = diags_array(state.values[atoms]) @ self._map.exponents[atoms]
        if len(bent):
            bends = sparse(state.bends, bent, np.arange(len(bent)), (table.size, len(bent)))
            slopes += bends[atoms] @ self._map.inner
        amounts = np.zeros(len(atoms))
        amounts[np.searchsorted(atoms, self.exposure.atoms)] = self.exposure.amounts
        forms, index = table.form[atoms], self._conventions.index
        term = np.array([bool(each.forward and not index(each.forward).overnight) for each in table.forms])
        power = np.array([-(each.fra_ratio or -1.0) if each.forward else 0.0 for each in table.forms])[forms]
        pay, start, end = (each[atoms] for each in (table.pay, table.start, table.end))
        tenor, values = term[forms] * (end - start) / DAYS_PER_YEAR, state.values[atoms]
        return NettedFlows(self.context.today, amounts, values, pay, start, end, tenor, power, bonds, slopes)

    def last_days(self) -> dict[str, int]:
        """The last day on which the flows read each curve."""
        return self._table.reach(self.exposure.atoms)[0]

    def _change(self, positions: Sequence[Position], sign: float) -> None:
        flows = compile_flows(positions, self._table, self.context)
        self.exposure = self.exposure.changed(
            [(flows.value.indices, flows.value.data, sign)], self._table.size
        )
        for kept, notes in ((self.errors, flows.errors), (self.estimated, flows.estimated)):
            for row, note in notes.items():
                if sign > 0:
                    kept[positions[row].id] = note
                else:
                    del kept[positions[row].id]

    def _with_bonds(self) -> tuple[Ints, Ints]:
        """The atoms that are held and their bonds, and the place among them of each one's bond."""
        table, held = self._table, self.exposure.atoms
        forms = table.form[held]
        bond = np.zeros(len(held), np.int64)
        for number in np.unique(forms).tolist():
            own = forms == number
            bond[own] = table.intern(Form(table.forms[number].discount), table.pay[held[own]])
        atoms = np.union1d(held, bond)
        places = np.arange(len(atoms))
        places[np.searchsorted(atoms, held)] = np.searchsorted(atoms, bond)
        return atoms, places
