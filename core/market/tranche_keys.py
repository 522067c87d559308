"""The keys of index tranche quotes, which follow ORE's."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.market.credit_keys import CreditKey, coupon_part, term_part
from core.market.credit_terms import CreditSettings
from core.market.key_parts import check_spelling, number_part, spell_number, split_key

TrancheStyle = Literal["upfront", "spread", "base_correlation"]

HEAD = "INDEX_CDS_TRANCHE"

_STYLES: dict[str, tuple[TrancheStyle, tuple[int, ...]]] = {
    "PRICE": ("upfront", (4, 5)),
    "SPREAD": ("spread", (4,)),
    "BASE_CORRELATION": ("base_correlation", (3,)),
}
_MEASURES = {"upfront": "upfront", "spread": "credit_spread", "base_correlation": "correlation"}
_FORMS = f"{HEAD}/PRICE/ITRAXX-EUROPE-S44/5Y/0/0.03/100 or {HEAD}/BASE_CORRELATION/ITRAXX-EUROPE-S44/5Y/0.03"


@dataclass(frozen=True, slots=True)
class TrancheKey:
    """``currency`` is the index's; it is empty where the config does not give one."""

    asset: ClassVar[str] = CreditKey.asset

    text: str
    style: TrancheStyle
    index: str
    currency: str
    term: Tenor | int
    attach: float
    detach: float
    coupon: float | None = None

    def __post_init__(self) -> None:
        check_spelling(self.text)

    @property
    def measure(self) -> str:
        return _MEASURES[self.style]


def parse_tranche_key(text: str, settings: CreditSettings) -> TrancheKey | None:
    """The parts of a tranche key, or ``None`` for a well-formed key of another asset class."""
    head, written, *parts = split_key(text)
    if head != HEAD:
        return None
    try:
        if written not in _STYLES:
            raise InputError(f"{shown(written)} is not a style of tranche quotes")
        style, counts = _STYLES[written]
        if len(parts) not in counts or not parts[0]:
            raise InputError(f"it has too {'many' if len(parts) > counts[-1] else 'few'} parts")
        (term, spelled), index = term_part(parts[1]), settings.index(parts[0])
        points = [number_part(each, "an attachment point") for each in parts[2:4]]
        attach, detach = [0.0, *points][-2:]
        if not 0 <= attach < detach <= 1:
            raise InputError("its points must rise from 0 to at most 1; they are decimals, such as 0.03")
        coupon, basis_points = coupon_part(parts[4]) if len(parts) == 5 else (None, "")
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {_FORMS}") from None
    whole = "/".join(
        filter(None, [head, written, parts[0], spelled, *map(spell_number, points), basis_points])
    )
    return TrancheKey(whole, style, parts[0], (index and index.currency) or "", term, attach, detach, coupon)
