"""What a user can choose about one curve."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from core.curves.interpolation import FORWARD_SCHEMES, Interpolation
from core.errors import InputError
from core.instruments.dating import parse_when
from core.market.conventions import Conventions
from core.market.keys import parse_key

# Sound public markets miss left-out quotes by up to 22 bp, where a deposit and a swap share a pillar.
TOLERANCE = 0.004


class CurveSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``quotes`` and ``exclude`` hold keys, or patterns in which ``*`` matches any text.

    With ``quotes``, the curve takes exactly those, whatever the default rules would leave out.
    With ``pillars`` (tenors or dates), it has those knots and fits its quotes by least squares.
    ``discount`` is the curve that this index's quotes and trades are discounted on.
    The two convexity settings are Hull-White parameters for the index's futures; in the service,
    the fit named by ``convexity_model`` replaces them.
    ``tolerance`` is the rate by which the curve may miss a quote that it leaves out.
    """

    interpolation: Interpolation = "log_linear"
    quotes: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    pillars: tuple[str, ...] | None = None
    discount: str | None = None
    convexity_volatility: Annotated[float, Meta(ge=0, le=0.1)] = 0.0
    convexity_reversion: Annotated[float, Meta(ge=0, le=5)] = 0.0
    convexity_model: str | None = None
    tolerance: Annotated[float, Meta(gt=0, le=10)] = TOLERANCE

    def lists(self, key: str) -> bool:
        return matches(key, self.quotes or ())

    def excludes(self, key: str) -> bool:
        return matches(key, self.exclude)


def checked_settings(
    settings: Mapping[str, CurveSettings], conventions: Conventions
) -> dict[str, CurveSettings]:
    """The settings with every name and key in its one spelling. Raises ``InputError`` on a contradiction."""
    checked = {}
    for name, each in settings.items():
        try:
            checked[conventions.index(name).name] = _spelled(name, each, conventions)
        except InputError as error:
            raise InputError(f"curves.{name}: {error}") from None
    for name, each in checked.items():
        if each.interpolation in FORWARD_SCHEMES:
            index = conventions.index(name)
            discounts = [
                *conventions.discount_indices(index.currency),
                *(other.discount for other in checked.values()),
            ]
            if index.overnight or name in discounts:
                raise InputError(
                    f"curves.{name}: {each.interpolation} interpolation gives no discount factors, "
                    "which an overnight or discount curve needs"
                )
    return checked


def _spelled(name: str, settings: CurveSettings, conventions: Conventions) -> CurveSettings:
    def spelled(text: str) -> str:
        if "*" in text:
            return text
        if (key := parse_key(text, conventions)) is None:
            raise InputError(f"{text} is not the key of a rates quote")
        return key.text

    for pillar in settings.pillars or ():
        parse_when("pillars", pillar)
    discount = conventions.index(settings.discount) if settings.discount else None
    if discount and discount.currency != conventions.index(name).currency:
        raise InputError(f"it cannot be discounted on {discount.name}, of another currency")
    return replace(
        settings,
        quotes=None if settings.quotes is None else tuple(map(spelled, settings.quotes)),
        exclude=tuple(map(spelled, settings.exclude)),
        discount=discount.name if discount else None,
    )


def matches(key: str, patterns: tuple[str, ...]) -> bool:
    return key in patterns or any("*" in pattern and fnmatchcase(key, pattern) for pattern in patterns)
