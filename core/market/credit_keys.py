"""The keys of CDS quotes and recoveries, which follow ORE's."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from core.dates.days import looks_like_date, parse_day, to_date
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.market.key_parts import (
    check_spelling,
    currency_part,
    number_part,
    spell_number,
    split_key,
    tag_part,
)

CreditStyle = Literal["upfront", "quoted_spread", "par_spread", "recovery"]

SENIOR_RECOVERY = 0.4

_JUNIOR_RECOVERY = 0.2
_STYLES: dict[str, CreditStyle] = {
    "PRICE": "upfront",
    "CONV_CREDIT_SPREAD": "quoted_spread",
    "CREDIT_SPREAD": "par_spread",
}
_FORMS = (
    "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y, CDS/PRICE/ACME/SNRFOR/EUR/MM14/5Y/100 "
    "or RECOVERY_RATE/RATE/ACME/SNRFOR/EUR"
)


class Entity(NamedTuple):
    """What has a hazard curve of its own."""

    name: str
    seniority: str
    currency: str
    clause: str | None = None

    @property
    def text(self) -> str:
        return "/".join(filter(None, self))

    @property
    def usual_recovery(self) -> float:
        return _JUNIOR_RECOVERY if self.seniority.startswith(("SUB", "JRSUB", "PREF")) else SENIOR_RECOVERY


@dataclass(frozen=True, slots=True)
class CreditKey:
    """``term`` is a tenor or a day; a recovery has none. ``coupon`` is a decimal."""

    asset: ClassVar[str] = "credit"

    text: str
    style: CreditStyle
    entity: Entity
    term: Tenor | int = 0
    coupon: float | None = None

    def __post_init__(self) -> None:
        check_spelling(self.text)

    @property
    def currency(self) -> str:
        return self.entity.currency

    @property
    def measure(self) -> str:
        return "credit_spread" if self.style.endswith("spread") else self.style


def parse_credit_key(text: str) -> CreditKey | None:
    """The parts of a CDS or recovery key, or ``None`` for a well-formed key of another asset class."""
    head, written, *parts = split_key(text)
    recovery = (head, written) == ("RECOVERY_RATE", "RATE") and len(parts) > 1  # a bond's has one part
    if head != "CDS" and not recovery:
        return None
    try:
        if not recovery and written not in _STYLES:
            raise InputError(f"{shown(written)} is not a style of CDS quotes")
        if len(parts) < 4 - recovery or not parts[0]:
            raise InputError("it has too few parts")
        name, seniority, currency, *rest = parts
        clause = tag_part(rest.pop(0)) if rest and rest[0][:1].isalpha() else None
        entity = Entity(name, tag_part(seniority), currency_part(currency), clause)
        if len(rest) not in ((0,) if recovery else (1, 2)):
            raise InputError(f"it has too {'many' if rest else 'few'} parts")
        stem = f"{head}/{written}/{entity.text}"
        return CreditKey(stem, "recovery", entity) if recovery else _cds(stem, _STYLES[written], entity, rest)
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {_FORMS}") from None


def term_part(text: str) -> tuple[Tenor | int, str]:
    """A credit quote's term, and its one spelling."""
    if looks_like_date(text):
        return parse_day(text), str(to_date(parse_day(text)))
    tenor = Tenor.parse(text)
    if tenor.length and (tenor.unit != "M" or tenor.length % 3):
        raise InputError("its term is not a whole number of quarters")
    return tenor, str(tenor) if tenor.length else "0M"


def coupon_part(text: str) -> tuple[float, str]:
    """A running coupon as a decimal, and its one spelling."""
    basis_points = number_part(text, "a coupon")
    if not (basis_points == 0 or 1 <= basis_points <= 10_000):
        raise InputError("its coupon is in bp, such as 100")
    return basis_points / 10_000, spell_number(basis_points)


def _cds(stem: str, style: CreditStyle, entity: Entity, parts: list[str]) -> CreditKey:
    term, spelled = term_part(parts[0])
    if len(parts) == 1:
        return CreditKey(f"{stem}/{spelled}", style, entity, term)
    coupon, basis_points = coupon_part(parts[1])
    return CreditKey(f"{stem}/{spelled}/{basis_points}", style, entity, term, coupon)
