"""The keys of cap and swaption quotes, which follow ORE's."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.market.conventions import Conventions
from core.market.key_parts import (
    check_spelling,
    currency_part,
    expect_parts,
    number_part,
    spell_number,
    split_key,
    tag_part,
    term_part,
)

VolStyle = Literal["normal", "shifted", "lognormal", "premium", "shift"]

_STYLES: dict[str, VolStyle] = {
    "RATE_NVOL": "normal",
    "RATE_SLNVOL": "shifted",
    "RATE_LNVOL": "lognormal",
    "PRICE": "premium",
    "SHIFT": "shift",
}
_MEASURES = {
    "normal": "normal_vol",
    "shifted": "lognormal_vol",
    "lognormal": "lognormal_vol",
    "premium": "premium",
    "shift": "shift",
}
_NO_EXPIRY = Tenor(0, "D")
_FORMS = {
    "CAPFLOOR": "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03 or CAPFLOOR/SHIFT/EUR/6M",
    "SWAPTION": "SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM, SWAPTION/RATE_NVOL/EUR/5Y/10Y/Smile/0.01 "
    "or SWAPTION/SHIFT/EUR/10Y",
}


@dataclass(frozen=True, slots=True)
class VolKey:
    """``expiry`` is a swaption's, or a cap's whole term; ``tenor`` is the swap's, or the cap's index's.

    With ``relative``, ``strike`` is the distance from the money. A shift has no expiry.
    """

    asset: ClassVar[str] = "volatility"

    text: str
    product: Literal["caps", "swaptions"]
    style: VolStyle
    currency: str
    tag: str | None
    tenor: Tenor
    expiry: Tenor = _NO_EXPIRY
    strike: float = 0.0
    relative: bool = True
    put: bool = False

    def __post_init__(self) -> None:
        check_spelling(self.text)

    @property
    def measure(self) -> str:
        return _MEASURES[self.style]


def parse_vol_key(text: str, conventions: Conventions) -> VolKey | None:
    """The parts of a cap or swaption key, or ``None`` for a well-formed key of another asset class."""
    head, written, *parts = split_key(text)
    if head not in _FORMS:
        return None
    try:
        if written not in _STYLES:
            raise InputError(f"{shown(written)} is not a style of {head} quotes")
        style, currency = _STYLES[written], currency_part(parts.pop(0))
        tag = conventions.tag(currency, tag_part(parts.pop(0))) if parts and parts[0][:1].isalpha() else None
        stem = "/".join([head, written, currency, *([tag] if tag else [])])
        if style == "shift":
            expect_parts(parts, 1)
            tenor = term_part(parts[0])
            product: Literal["caps", "swaptions"] = "caps" if head == "CAPFLOOR" else "swaptions"
            return VolKey(f"{stem}/{tenor}", product, style, currency, tag, tenor)
        return (_cap if head == "CAPFLOOR" else _swaption)(stem, style, currency, tag, parts)
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {_FORMS[head]}") from None


def _cap(stem: str, style: VolStyle, currency: str, tag: str | None, parts: list[str]) -> VolKey:
    side = parts.pop() if len(parts) == 6 and parts[5] in ("C", "F") else None
    expect_parts(parts, 5)
    term, tenor, at_the_money, relative = term_part(parts[0]), term_part(parts[1]), parts[2], parts[3]
    if not {at_the_money, relative} <= {"0", "1"}:
        raise InputError("its at-the-money and relative flags must each be 0 or 1")
    strike = _strike(parts[4])
    spelled = [stem, str(term), str(tenor), at_the_money, relative, spell_number(strike)]
    text = "/".join([*spelled, side] if side else spelled)
    strike, moving = 0.0 if at_the_money == "1" else strike, "1" in (at_the_money, relative)
    return VolKey(text, "caps", style, currency, tag, tenor, term, strike, moving, side == "F")


def _swaption(stem: str, style: VolStyle, currency: str, tag: str | None, parts: list[str]) -> VolKey:
    side = [parts.pop()] if len(parts) > 3 and parts[-1] in ("P", "R") else []
    smile = parts[2:3] == ["SMILE"]
    expect_parts(parts, 4 if smile else 3)
    if not smile and parts[2] != "ATM":
        raise InputError(f"{shown(parts[2])} is neither ATM nor Smile")
    expiry, tenor, strike = term_part(parts[0]), term_part(parts[1]), _strike(parts[3]) if smile else 0.0
    text = "/".join(
        [stem, str(expiry), str(tenor), f"Smile/{spell_number(strike)}" if smile else "ATM", *side]
    )
    return VolKey(text, "swaptions", style, currency, tag, tenor, expiry, strike)


def _strike(text: str) -> float:
    strike = number_part(text, "a strike")
    if abs(strike) >= 1:
        raise InputError(f"its strike is {100 * strike:g}%; strikes are decimals, such as 0.03")
    return strike
