"""The config's ``inflation`` section: each price index's conventions, and its model."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from core.dates.calendar import Roll
from core.dates.tenor import Tenor
from core.errors import InputError, shown, unknown
from core.market.conventions import Conventions, Lag
from core.tables import convert, renamed, respelled

MODEL = "three-factor"
MOST_TENORS = 60

Correlation = Annotated[float, Meta(ge=-1, le=1)]
Drift = Annotated[float, Meta(ge=-5, le=5)]
RateVol = Annotated[float, Meta(ge=1e-6, le=0.1)]
Factor = Annotated[float, Meta(ge=0.8, le=1.25)]
Tenors = Annotated[tuple[str, ...], Meta(min_length=1, max_length=MOST_TENORS)]

_NAME = re.compile(r"[A-Z][A-Z0-9_]{1,29}")
_LONGEST_LAG = 12  # months; old index-linked gilts have eight
_EURO = {"currency": "EUR", "calendar": "TARGET"}
_STANDARD: dict[str, dict[str, Any]] = {
    "EUHICPXT": _EURO,
    "EUHICP": _EURO,
    "FRHICP": _EURO,
    "FRCPI": {**_EURO, "interpolated": True},
    "UKRPI": {"currency": "GBP", "calendar": "UK", "lag": "2M", "spot_lag": 0, "bond_frequency": "6M"},
    "USCPI": {"currency": "USD", "calendar": "US", "interpolated": True, "bond_frequency": "6M"},
}


class ThreeFactorSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Each drift is a short rate's response to the nominal rate, the real rate and the log index.

    ``correlations`` are of nominal with real, nominal with index, and real with index.
    """

    nominal_vol: RateVol
    real_vol: RateVol
    index_vol: Annotated[float, Meta(ge=1e-6, le=0.5)]
    correlations: tuple[Correlation, Correlation, Correlation] = (0.0, 0.0, 0.0)
    nominal_drift: tuple[Drift, Drift, Drift] = (-0.03, 0.0, 0.0)
    real_drift: tuple[Drift, Drift, Drift] = (0.0, -0.03, 0.0)
    linked_bonds: Tenors = ("2Y", "5Y", "10Y")
    hedge_bonds: tuple[str, str, str] = ("10Y", "20Y", "30Y")


class PriceIndex(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``lag`` and ``interpolated`` are those of its quoted swaps. ``interpolation`` is its curve's.

    ``tolerance`` is the rate by which that curve may miss a year-on-year swap's quote.
    """

    currency: Annotated[str, Meta(pattern=r"^[A-Z]{3}$")]
    calendar: str
    lag: str = "3M"
    interpolated: bool = False
    spot_lag: Lag = 2
    roll: Roll = "modified_following"
    bond_frequency: str = "1Y"
    interpolation: Literal["linear_zero", "log_linear"] = "linear_zero"
    seasonality: Annotated[tuple[Factor, ...], Meta(min_length=12, max_length=12)] | None = None
    model: ThreeFactorSettings | None = None
    tolerance: Annotated[float, Meta(gt=0, le=10)] = 0.002


Indices = Mapping[str, PriceIndex]

STANDARD_INDICES: Indices = {name: PriceIndex(**table) for name, table in _STANDARD.items()}


def checked_indices(section: Any, conventions: Conventions) -> dict[str, PriceIndex]:
    """The built-in indices with the section laid over them."""
    indices = dict(STANDARD_INDICES)
    for name, table in convert(renamed(section, str.upper), dict[str, dict[str, Any]], "inflation").items():
        if not _NAME.fullmatch(name):
            raise InputError(f"inflation: {shown(name)} is not the name of a price index, such as EUHICPXT")
        table = {**_STANDARD.get(name, {}), **respelled(table, PriceIndex)}
        indices[name] = convert(table, PriceIndex, f"inflation.{name}")
        try:
            _check(indices[name], conventions)
        except InputError as error:
            raise InputError(f"inflation.{name}: {error}") from None
    return indices


def price_index(name: str, indices: Indices) -> tuple[str, PriceIndex]:
    """With its one spelling."""
    if name.upper() not in indices:
        raise unknown("price index", name, indices, convention=True)
    return name.upper(), indices[name.upper()]


def months_of(field: str, text: str) -> int:
    """A tenor of at least a month, in months."""
    try:
        tenor = Tenor.parse(text)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None
    if tenor.unit != "M":
        raise InputError(f"{field} is {shown(text)}; price indices are monthly, so give months or years")
    return tenor.length


def lag_months(field: str, text: str) -> int:
    if (months := months_of(field, text)) > _LONGEST_LAG:
        raise InputError(f"{field} is {text}; the limit is {_LONGEST_LAG}M")
    return months


def _check(index: PriceIndex, conventions: Conventions) -> None:
    conventions.calendar(index.calendar)
    lag_months("lag", index.lag)
    months_of("bond_frequency", index.bond_frequency)
    if index.model:
        from core.inflation.three_factor import three_factor

        three_factor(index.model)
        for text in index.model.linked_bonds:
            months_of("model.linked_bonds", text)
        if len({months_of("model.hedge_bonds", text) for text in index.model.hedge_bonds}) < 3:
            raise InputError("model.hedge_bonds: give three different maturities")
