"""Atoms whose discount factor is a deflator. They are summed, valued and differentiated as any others."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import cast

import numpy as np

from core.arrays import Floats, Indices, Ints
from core.curves.atom_map import AtomMap, Layout
from core.curves.interpolation import CurveShape
from core.errors import InputError
from core.fx.links import Deflator, Links, Recipe
from core.instruments.atoms import AtomTable


class FxLayout(Layout):
    """The curves' coefficients, and after them the log of each spot quote."""

    def __init__(self, shapes: Iterable[CurveShape], links: Links) -> None:
        super().__init__(shapes)
        self.links = links
        self.spots = {key.text: self.size + place for place, key in enumerate(links.spots)}
        self.size += len(self.spots)

    def matches(self, other: Layout) -> bool:
        return isinstance(other, FxLayout) and self.links is other.links and super().matches(other)

    def lacks(self, names: Iterable[str]) -> set[str]:
        return set(names).difference(self.shapes, self.spots)

    def vector(self, coefficients: Iterable[Floats], spots: Mapping[str, float]) -> Floats:
        return np.concatenate([*coefficients, np.log([spots[key] for key in self.spots])])


class FxTable(AtomTable):
    """A form's ``discount`` is the name of one of its ``deflators``."""

    def __init__(self) -> None:
        super().__init__()
        self.deflators: dict[str, Deflator] = {}

    def named(self, deflator: Deflator) -> str:
        self.deflators[deflator.name] = deflator
        return deflator.name


class _Blend:
    """A deflator, which gives its weights as a curve's shape does, but on all coefficients."""

    def __init__(self, recipe: Recipe, layout: FxLayout) -> None:
        self._terms = recipe.terms
        self._layout = layout

    def weights(self, days: Ints) -> tuple[Ints, Floats]:
        layout = self._layout
        columns: list[Indices] = [np.empty((len(days), 0), np.int64)]
        weights: list[Floats] = [np.empty((len(days), 0))]
        for (name, day, lag), count in self._terms.items():
            if name in layout.spots:
                columns.append(np.full((len(days), 1), layout.spots[name]))
                weights.append(np.full((len(days), 1), float(count)))
            else:
                own, shares = layout.shapes[name].weights(np.full(len(days), day) if day else days - lag)
                columns.append(own + layout.slices[name].start)
                weights.append(count * shares)
        return np.hstack(columns), np.hstack(weights)


def fx_atom_map(table: FxTable, layout: FxLayout, known: AtomMap | None = None) -> AtomMap:
    """The atoms of a deflator that lacks a quote or a curve get no entries.

    ``known`` is what this gave before the table grew, on the same layout. It is brought up to date.
    """
    extended = known.layout if known else FxLayout(layout.shapes.values(), layout.links)
    for name, deflator in table.deflators.items():
        with suppress(InputError):
            if not layout.lacks((recipe := layout.links.recipe(deflator)).reads):
                extended.shapes[name] = cast(CurveShape, _Blend(recipe, layout))
                extended.slices[name] = slice(0, layout.size)
    atoms = known or AtomMap(table, extended)
    atoms.catch_up()
    return atoms
