"""Carries a ladder to the principal components, and finds the three swaps that offset the first three."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.curves.atom_map import AtomMap
from core.curves.candidates import Instrument
from core.curves.curve_set import CurveSet
from core.curves.group import BASIS_POINT
from core.dates.daycount import DAYS_PER_YEAR
from core.dates.days import to_date
from core.dates.tenor import Tenor
from core.errors import InputError
from core.instruments.atoms import AtomTable
from core.instruments.flows import compile_flows
from core.instruments.quoted import quoted_indices, quoted_trade
from core.instruments.resolve import Resolver
from core.market.key_parts import is_basis_spread
from core.market.keys import QuoteKey
from core.pca.components import Components
from core.pca.settings import FACTORS, years_of

# Of the hedges' loadings. Past it, the hedge is huge notionals that nearly cancel.
_WORST_CONDITION = 1e4


class Exposure(NamedTuple):
    """PV changes for one deviation of each component, before and after the hedge.

    ``notionals`` are positive to receive. They and ``hedged`` are ``None`` if there is no hedge.
    """

    factors: Floats
    notionals: Floats | None
    hedged: Floats | None


def spot_tenor(key: QuoteKey) -> Tenor | None:
    """Of a swap or deposit that starts within days, and runs for a tenor."""
    spot = key.kind in ("swap", "deposit") and isinstance(key.start, Tenor) and key.start.unit == "D"
    return key.end if spot and isinstance(key.end, Tenor) else None


def by_tenor(keys: Iterable[QuoteKey]) -> dict[str, QuoteKey]:
    """Of one index's keys, the one that stands for each tenor: a swap before a deposit, then by name."""
    ranked = sorted(keys, key=lambda key: (key.kind != "swap", key.text), reverse=True)
    return {str(tenor): key for key in ranked if (tenor := spot_tenor(key))}


class HedgeSwaps:
    """A unit of each quoted swap, received at par, on one shape of the curves. They need not use its quote.

    The swaps take today's fixing if it is out, as booked ones would. Raises ``InputError``.
    """

    def __init__(self, keys: Sequence[QuoteKey], curves: CurveSet, resolver: Resolver) -> None:
        self.keys = [key.text for key in keys]
        today, conventions, table = to_date(curves.context.today), curves.plan.conventions, AtomTable()
        trades = [quoted_trade(key, quoted_indices(key, conventions), today) for key in keys]
        flows = compile_flows([resolver.resolve(each) for each in trades], table, curves.context)
        for row, error in flows.errors.items():
            raise InputError(f"{self.keys[row]}: {error}")
        self._value, self._annuity = np.zeros((2, len(keys), table.size))
        for dense, rows in ((self._value, flows.value), (self._annuity, flows.annuity)):
            dense[:, : rows.shape[1]] = rows.toarray()
        self._atoms = AtomMap(table, curves.layout)
        self._atoms.densify()

    def ladders(self, curves: CurveSet) -> Floats:
        """(swaps, the curves' quotes)."""
        state = self._atoms.state(curves.coefficients)
        par = -(self._value @ state.values) / (self._annuity @ state.values)
        return curves.ladders(self._atoms.gradient(self._value + par[:, None] * self._annuity, state))


class FactorMap:
    """For one set of components and one shape of the currency's curves.

    All outright quotes of the currency move with the components, and basis spreads stand still. So do those
    that the curves leave out, since a listed future or a fitted curve may have risk to them.
    """

    def __init__(self, components: Components, curves: CurveSet) -> None:
        today, groups = curves.context.today, [fit.group for fit in curves.calibrations]
        instruments = [each for group in groups for each in group.instruments]
        instruments += [each for group in groups for plan in group.plans for each in plan.left_out]
        periods = {each.key.text: _period(each, today) for each in instruments}
        for key, (terms, _) in curves.plan.listed.items():
            periods.setdefault(key, _years(terms.start, terms.end, today))
        starts, ends = np.array(list(periods.values())).reshape(-1, 2).T
        outright = np.array([not is_basis_spread(key) for key in periods])
        self._shifts = components.shifts(starts, ends) * outright / BASIS_POINT
        self._sizes = components.deviations[: len(FACTORS), None]
        self._keys = list(periods)

    def hedge_factors(self, ladders: Floats) -> Floats:
        """The exposures of the three hedges; (components, 3). Raises ``InputError``."""
        factors: Floats = self._shifts[:, : ladders.shape[1]] @ ladders.T
        loadings = factors[: len(FACTORS)] / self._sizes
        if not np.linalg.cond(loadings / np.linalg.norm(loadings, axis=0)) < _WORST_CONDITION:
            raise InputError("its three swaps move too much alike; set hedges to tenors further apart")
        return factors

    def exposure(self, ladder: Mapping[str, float], hedge_factors: Floats | None) -> Exposure:
        """With ``l`` the ladder and ``S`` the shifts in bp, the exposures are ``e = S l``.

        The notionals ``n`` make the first three entries of ``e + hedge_factors n`` zero.
        """
        factors, first = self._shifts @ [ladder.get(key, 0.0) for key in self._keys], slice(len(FACTORS))
        if hedge_factors is None:
            return Exposure(factors, None, None)
        notionals = np.asarray(np.linalg.solve(hedge_factors[first], -factors[first]), float)
        return Exposure(factors, notionals, factors + hedge_factors @ notionals)


def _period(instrument: Instrument, today: int) -> tuple[float, float]:
    if tenor := spot_tenor(instrument.key):
        return 0.0, years_of(tenor)
    return _years(instrument.start, instrument.end, today)


def _years(start: int, end: int, today: int) -> tuple[float, float]:
    return max(start - today, 0) / DAYS_PER_YEAR, (end - today) / DAYS_PER_YEAR
