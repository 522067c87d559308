"""What a user can choose about currencies."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from core.curves.settings import TOLERANCE
from core.market.conventions import Lag

Currency = Annotated[str, Meta(pattern=r"^[A-Za-z]{3}$", description="Such as USD.")]


class PairSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One pair's conventions, and its curve. What is left out is the market's custom.

    ``collateral`` is the currency in which its quotes, and by default its trades, are collateralised.
    ``resetting`` says whether the flat leg of its quoted basis swaps resets. With ``zero_basis`` it is
    no fault that it has no such quotes. ``quotes``, ``exclude`` and ``tolerance`` are as for a rate curve.
    """

    collateral: Currency | None = None
    calendar: str | None = None
    spot_lag: Lag | None = None
    points_per_unit: Annotated[float, Meta(ge=1, le=1e8)] | None = None
    fixing_source: Annotated[str, Meta(pattern=r"^[A-Za-z0-9]{1,30}$")] = "ECB"
    resetting: bool = True
    zero_basis: bool = False
    interpolation: Literal["log_linear", "linear_zero", "cubic_log_discount"] = "log_linear"
    quotes: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    tolerance: Annotated[float, Meta(gt=0, le=10)] = TOLERANCE


class FxSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """``pairs`` is by names like ``EUR/USD``, in either order."""

    reporting_currency: Currency | None = None
    pairs: dict[str, PairSettings] = {}
