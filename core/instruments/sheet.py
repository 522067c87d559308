"""Collects the flows of a batch of positions into sparse rows over atoms."""

from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints, Sparse, sparse
from core.dates.days import TABLE_DAYS, to_date
from core.instruments.atoms import AtomTable, Form
from core.instruments.context import FlowContext


class Coupons(NamedTuple):
    """Unpaid periods of legs of one style. ``weight`` is the signed notional times the accrual."""

    row: Ints
    start: Ints
    end: Ints
    pay: Ints
    notional: Floats
    weight: Floats
    rate: Floats

    def only(self, chosen: Bools | Ints) -> "Coupons":
        row, start, end, pay, notional, weight, rate = self
        return Coupons(
            row[chosen],
            start[chosen],
            end[chosen],
            pay[chosen],
            notional[chosen],
            weight[chosen],
            rate[chosen],
        )


class Flows(NamedTuple):
    """A row for each position: ``value @ atoms`` is its PV, ``annuity @ atoms`` that of a unit of its rate.

    Rows in ``errors`` are empty. ``estimated`` names the fixing that a row had to estimate.
    ``fixing_span`` (rows by 2) holds the first and last day on which a new fixing would change the row.
    """

    value: Sparse
    annuity: Sparse
    errors: dict[int, str]
    estimated: dict[int, str]
    fixing_span: Ints


class Entries(NamedTuple):
    """Of a matrix over atoms. Several may share a cell."""

    amounts: Floats
    rows: Ints
    atoms: Ints
    shape: tuple[int, int]


def spans_any(spans: Ints, days: Ints) -> Bools:
    """Which fixing spans hold one of these days, given in rising order."""
    return np.searchsorted(days, spans[:, 1], side="right") > np.searchsorted(days, spans[:, 0])


def no_curve(name: str) -> str:
    """The error of a trade that needs a curve which does not exist."""
    return f"there is no curve {name}"


def _note(notes: dict[int, str], row: int, text: str) -> None:
    """Of several, the first by alphabet stands, so that it does not depend on what else is in the batch."""
    notes[row] = min(text, notes.get(row, text))


class Sheet:
    """Where legs write their flows. Its public names are as in ``Flows``."""

    def __init__(self, rows: int, table: AtomTable, context: FlowContext) -> None:
        self.context = context
        self._table = table
        self._value: list[tuple[Ints, Ints, Floats]] = []
        self._annuity: list[tuple[Ints, Ints, Floats]] = []
        self.errors: dict[int, str] = {}
        self._estimated: dict[int, str] = {}
        self.fixing_span: Ints = np.array([[TABLE_DAYS, 0]]).repeat(rows, axis=0)

    def add(
        self,
        form: Form,
        coupons: Coupons,
        amount: Floats,
        start: Ints | int = 0,
        end: Ints | int = 0,
        annuity: Floats | None = None,
    ) -> None:
        """Add ``amount`` of an atom for each coupon, paid on its pay date."""
        if not len(coupons.row):
            return
        curves = self.context.curves
        for curve in (form.forward, form.discount):
            if curve is not None and curves is not None and curve not in curves:
                for row in np.unique(coupons.row).tolist():
                    _note(self.errors, row, no_curve(curve))
                return
        atoms = self._table.intern(form, coupons.pay, start, end)
        self._value.append((coupons.row, atoms, amount))
        if annuity is not None:
            self._annuity.append((coupons.row, atoms, annuity))

    def watch_fixings(self, rows: Ints, first: Ints, last: Ints) -> None:
        np.minimum.at(self.fixing_span[:, 0], rows, first)
        np.maximum.at(self.fixing_span[:, 1], rows, last)

    def lacks_fixing(self, index: str, rows: Ints, days: Ints) -> None:
        for row, day in zip(rows.tolist(), days.tolist(), strict=True):
            _note(self.errors, row, f"the {index} fixing of {to_date(day)} is missing")

    def estimates_fixing(self, index: str, rows: Ints, day: int) -> None:
        fixing = f"the {index} fixing of {to_date(day)}"
        for row in rows.tolist():
            _note(self._estimated, row, fixing)

    @property
    def estimated(self) -> dict[int, str]:
        return {row: fixing for row, fixing in self._estimated.items() if row not in self.errors}

    def entries(self) -> tuple[Entries, Entries]:
        """Those of ``Flows.value`` and of ``Flows.annuity``."""
        return self._entries(self._value), self._entries(self._annuity)

    def finish(self) -> Flows:
        value, annuity = self.entries()
        return Flows(sparse(*value), sparse(*annuity), self.errors, self.estimated, self.fixing_span)

    def _entries(self, parts: list[tuple[Ints, Ints, Floats]]) -> Entries:
        parts = parts or [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        rows, atoms, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
        if self.errors:
            priced = ~np.isin(rows, list(self.errors))
            rows, atoms, amounts = rows[priced], atoms[priced], amounts[priced]
        return Entries(amounts, rows, atoms, (len(self.fixing_span), self._table.size))
