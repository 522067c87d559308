"""The figures that a desk reads beside a bond's price."""

from collections.abc import Iterable, Mapping

import numpy as np

from core.arrays import Floats
from core.bonds.flows import Amounts, BondFlows
from core.bonds.terms import Security
from core.bonds.yields import yields, z_spreads
from core.curves.curve import Curve
from core.instruments.context import FlowContext


def benchmark(bond: Security, context: FlowContext) -> str | None:
    """The live curve that its Z-spread is over."""
    return bond.curve or (context.index_discount(bond.index) if bond.index else context.discount)


def curves_read(bonds: Iterable[Security], context: FlowContext) -> set[str]:
    """The live curves that these bonds' figures rest on."""
    names = ((benchmark(bond, context), bond.index.name if bond.index else None) for bond in bonds)
    return {name for pair in names for name in pair if name}


def figures(
    flows: BondFlows, amounts: Amounts, dirty: Floats, curves: Mapping[str, Curve], context: FlowContext
) -> dict[str, Floats]:
    """By column of the prices topic, for each bond. NaN is where a bond has no price, or no benchmark."""
    dirty = np.where(flows.tradable, dirty, np.nan)
    found, discounts = yields(flows, amounts.flows, dirty), np.full(len(flows.pay), np.nan)
    names = [benchmark(bond, context) for bond in flows.bonds]
    for name in set(filter(None, names)):
        if (curve := curves.get(name)) and curve.shape.has_discount_factors:
            own = np.array([each == name for each in names])[flows.owner]
            settled = curve.interpolated(flows.settlement)[flows.owner[own]]
            discounts[own] = np.exp(curve.interpolated(flows.pay[own]) - settled)
    return {
        "clean_price": dirty - amounts.accrued,
        "dirty_price": dirty,
        "yield": found.rate,
        "duration": found.duration,
        "convexity": found.convexity,
        "z_spread": z_spreads(flows, amounts.flows, discounts, dirty),
    }
