"""Discovers one currency's surfaces from its cap and swaption keys, and chooses the quotes of each."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from core.curves.plan import MarketPlan
from core.dates.tenor import OVERNIGHT
from core.errors import InputError
from core.instruments.option_terms import CAPLET_PERIOD
from core.market.conventions import Conventions, Index
from core.market.vol_keys import VolKey, VolStyle
from core.volatility.settings import SurfaceSettings

Product = Literal["caps", "swaptions"]

MAX_SURFACE_QUOTES = 6000  # a full cube has about 3,500; this many still fit one Kafka record

_DEFAULT = SurfaceSettings()
_PREFERRED: tuple[VolStyle, ...] = ("normal", "shifted", "lognormal", "premium")


@dataclass(frozen=True, eq=False)
class SurfacePlan:
    """One surface before it is built. ``quotes`` are ordered by expiry, tenor and strike.

    ``index`` underlies the quoted options; those on the indices in ``serves`` read the surface.
    """

    name: str
    product: Product
    index: Index
    discount: str
    serves: frozenset[str]
    style: VolStyle
    quotes: tuple[VolKey, ...]
    shifts: tuple[VolKey, ...]
    shift: float | None
    unused: Mapping[str, str]

    @property
    def needs(self) -> tuple[str, ...]:
        """The curves that it reads."""
        return tuple(dict.fromkeys((self.index.name, self.discount)))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(key.text for key in (*self.quotes, *self.shifts))

    def obstacle(self, built: Collection[str]) -> str | None:
        """Why it cannot even be tried, given the curves that are built."""
        if not self.quotes:
            return "none of its quotes can be used"
        missing = (
            f"it needs the curve {name}, which is not built" for name in self.needs if name not in built
        )
        return next(missing, None)


def plan_surfaces(
    keys: Iterable[VolKey], curves: MarketPlan, settings: Mapping[str, SurfaceSettings]
) -> tuple[list[SurfacePlan], dict[str, str]]:
    """The surfaces, and the quotes of no known index with the reason."""
    conventions = curves.conventions
    quoted = {plan.shape.name for group in curves.groups for plan in group if plan.instruments}
    grouped: dict[tuple[Product, Index], list[VolKey]] = {}
    known: dict[object, Index] = {}
    homeless = {}
    for key in sorted(keys, key=lambda key: key.text):
        subject = (key.product, key.tag, key.tenor if key.product == "caps" else None)
        try:
            if subject not in known:
                known[subject] = _index(key, conventions, quoted)
            grouped.setdefault((key.product, known[subject]), []).append(key)
        except InputError as error:
            homeless[key.text] = str(error)
    plans = []
    for (product, index), own in grouped.items():
        name = f"{index.name if product == 'caps' else index.family}-{product}"
        if any(key.style != "shift" for key in own):
            plans.append(_planned(name, index, own, curves, settings.get(name, _DEFAULT)))
        else:
            homeless.update((key.text, "no vols are quoted that it would shift") for key in own)
    return plans, homeless


def _index(key: VolKey, conventions: Conventions, quoted: Collection[str]) -> Index:
    """A key that names no index means the usual one that has a curve."""
    currency, caps = key.currency, key.product == "caps"
    if key.tag is not None or (caps and key.tenor != OVERNIGHT):
        if caps:
            return conventions.quoted_index(currency, key.tenor, key.tag)
        choices = conventions.family_indices(currency, key.tag)
    else:
        overnight = [conventions.index(name) for name in conventions.discount_indices(currency)]
        choices = [*([] if caps else conventions.family_indices(currency, None)), *overnight]
    if not choices:
        raise InputError(f"{currency} has no index {key.tag or 'for it'}; add one to the config")
    return next((index for index in choices if index.name in quoted), choices[0])


def _planned(
    name: str, index: Index, keys: Sequence[VolKey], curves: MarketPlan, settings: SurfaceSettings
) -> SurfacePlan:
    product, shifts = keys[0].product, [key for key in keys if key.style == "shift"]
    has_shift = bool(shifts) or settings.shift is not None
    unused, usable = {}, []
    for key in keys:
        if key.style != "shift":
            if reason := settings.refusal(key.text) or _unusable(key, index, has_shift):
                unused[key.text] = reason
            else:
                usable.append(key)
    quoted = {key.style for key in usable}
    style = next((each for each in _PREFERRED if each in quoted), _PREFERRED[0])
    chosen: dict[object, VolKey] = {}
    for key in usable:
        place = (
            key.expiry.rough_days,
            0 if product == "caps" else key.tenor.length,
            key.relative,
            key.strike,
        )
        if key.style != style:
            unused[key.text] = f"the surface is also quoted in {style} vols, which come first"
        elif place in chosen:
            unused[key.text] = f"it is the same option as {chosen[place].text}"
        elif len(chosen) >= MAX_SURFACE_QUOTES:
            unused[key.text] = f"the surface has reached its limit of {MAX_SURFACE_QUOTES:,} quotes"
        else:
            chosen[place] = key
    if style != "shifted":
        unused.update((key.text, "the surface's vols are not shifted") for key in shifts)
        shifts = []
    family = [index] if product == "caps" else curves.conventions.family_indices(index.currency, index.family)
    return SurfacePlan(
        name,
        product,
        index,
        curves.context.index_discount(index),
        frozenset((*(each.name for each in family), *settings.also_for)),
        style,
        tuple(key for _, key in sorted(chosen.items())),
        tuple(sorted(shifts, key=lambda key: key.tenor.rough_days)),
        settings.shift if style == "shifted" else 0.0 if style == "lognormal" else None,
        dict(sorted(unused.items())),
    )


def _unusable(key: VolKey, index: Index, has_shift: bool) -> str | None:
    if key.style == "shifted" and not has_shift:
        example = (
            f"CAPFLOOR/SHIFT/{key.currency}" if key.product == "caps" else f"SWAPTION/SHIFT/{key.currency}"
        )
        tag = f"/{key.tag}" if key.tag else ""
        return f"shifted vols need a shift: quote {example}{tag}/{key.tenor}, or set one in the config"
    if key.product == "swaptions":
        if key.style == "premium":
            return "swaptions are taken as vols, not as premiums"
        return None if key.tenor.unit == "M" else "its swap's term is not a number of months"
    period = CAPLET_PERIOD if index.overnight else index.tenor
    if index.overnight and key.tenor not in (OVERNIGHT, period):
        return "overnight caps are quarterly"
    if key.expiry.unit != period.unit or key.expiry.length % period.length:
        return f"its term is not a whole number of periods of {period}"
    if key.expiry == period and not index.overnight:
        return "it has no caplet but the first, which is left out"
    if key.style == "lognormal" and not key.relative and key.strike <= 0:
        return "an unshifted lognormal vol needs a strike above zero; quote a normal or shifted one"
    return None
