"""The parts that quote keys of every asset class are made of."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, Protocol

from core.dates.tenor import Tenor
from core.errors import InputError, shown

MAX_KEY_LENGTH = 200

_ANY_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_]*/[A-Za-z][A-Za-z0-9_]*/[^\x00-\x1f\x7f-\x9f\ud800-\udfff]+")
_CURRENCY = re.compile(r"[A-Z]{3}")
_TAG = re.compile(r"[A-Za-z][\w:.-]*", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_DECIMALS = 10


class MarketKey(Protocol):
    """What the keys of all asset classes have."""

    @property
    def text(self) -> str:
        """The one spelling that outputs use."""

    @property
    def asset(self) -> str:
        """Its asset class."""

    @property
    def currency(self) -> str: ...

    @property
    def measure(self) -> str:
        """What kind of number its value is: the name of its plausible range."""


@dataclass(frozen=True, kw_only=True)
class FamilyKey:
    """A key of an optional family. Its moves go to the ``part`` of the P&L.

    Keys of one ``line`` are the same instrument at different maturities, which ``days`` puts in order.
    """

    text: str
    asset: Literal["bonds", "inflation", "fx"]
    currency: str
    measure: str
    part: Literal["rates", "credit", "inflation", "fx"]
    line: str
    days: float

    def __post_init__(self) -> None:
        check_spelling(self.text)

    def ladder_steps(self, old: float, new: float) -> float:
        """How many of a ladder entry's moves that change is."""
        return (new - old) / 1e-4

    def with_rates_up(self, value: float, shift: float, today: int) -> float:
        """Its value once interest rates have risen by ``shift``, a decimal. Most such quotes stand still."""
        return value


def split_key(text: str) -> list[str]:
    """A key's parts, in capitals. There are at least three."""
    if len(text) > MAX_KEY_LENGTH:
        raise InputError(f"the key {shown(text)} is longer than the limit of {MAX_KEY_LENGTH} characters")
    if not _ANY_KEY.fullmatch(text):
        raise InputError(f"{shown(text)} is not a quote key like IR_SWAP/RATE/EUR/2D/6M/10Y")
    return text.upper().split("/")


def is_basis_spread(text: str) -> bool:
    """Whether a key, in its one spelling, is that of a tenor basis or a currency basis."""
    return text.startswith(("BASIS_SWAP/", "CC_BASIS_SWAP/"))


def check_spelling(text: str) -> None:
    """Outputs use this spelling, so it too must be a key. Capitals and written-out numbers can be longer."""
    if len(text) > MAX_KEY_LENGTH:
        raise InputError(f"spelled as {shown(text)}, it passes the limit of {MAX_KEY_LENGTH} characters")


def expect_parts(parts: list[str], count: int) -> None:
    if len(parts) != count:
        raise InputError(f"it has too {'many' if len(parts) > count else 'few'} parts")


def currency_part(text: str) -> str:
    if not _CURRENCY.fullmatch(text):
        raise InputError(f"{shown(text)} is not a currency")
    return text


def tag_part(text: str) -> str:
    if not _TAG.fullmatch(text):
        raise InputError(f"{shown(text)} is not the name of an index or a contract")
    return text


def term_part(text: str) -> Tenor:
    tenor = Tenor.parse(text)
    if not tenor.length:
        raise InputError("its term is zero")
    return tenor


def number_part(text: str, what: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{shown(text)} is not {what}")
    return round(float(text), _DECIMALS) + 0.0


def spell_number(number: float) -> str:
    """With no exponent and no needless zero: 0.03, 0 or 100."""
    return f"{Decimal(repr(number)).normalize():f}"
