"""The keys of rates quotes, which follow those of the Open Source Risk Engine (ORE)."""

import re
from dataclasses import dataclass
from typing import ClassVar, Literal

from core.dates.days import add_months, looks_like_date, month_of, parse_day, to_date
from core.dates.tenor import OVERNIGHT, Tenor
from core.errors import InputError, shown
from core.market.contracts import months_to_key, spell_month
from core.market.conventions import Conventions
from core.market.key_parts import check_spelling, currency_part, expect_parts, split_key, tag_part, term_part

QuoteKind = Literal["deposit", "fra", "future", "swap", "basis", "discount"]

_FORMS = {
    "MM": "MM/RATE/EUR/2D/6M or MM/RATE/EUR/ESTER/0D/1D",
    "FRA": "FRA/RATE/EUR/3M/6M",
    "MM_FUTURE": "MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M",
    "OI_FUTURE": "OI_FUTURE/PRICE/USD/2026-12/XCME:SRA/3M",
    "IR_SWAP": "IR_SWAP/RATE/EUR/2D/6M/10Y or IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y",
    "BASIS_SWAP": "BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/10Y",
    "DISCOUNT": "DISCOUNT/RATE/USD/USD-SOFR/2030-06-20",
}
_MEASURES = {"future": "future_price", "discount": "discount_factor", "basis": "basis_spread"}
_MONTH = re.compile(r"\d{4}-\d\d", re.ASCII)


@dataclass(frozen=True, slots=True)
class QuoteKey:
    """A rates quote's key, taken apart.

    ``text`` is the one spelling that outputs use. ``start`` and ``end`` are tenors or day numbers; for a
    future, ``start`` is its contract month in months since 1970. ``tenors`` and ``tags`` name the
    index, or the two indices of a basis swap.
    """

    asset: ClassVar[str] = "rates"

    text: str
    kind: QuoteKind
    currency: str
    start: Tenor | int | None
    end: Tenor | int
    tenors: tuple[Tenor, ...]
    tags: tuple[str | None, ...] = (None,)
    contract: str | None = None

    def __post_init__(self) -> None:
        check_spelling(self.text)

    @property
    def measure(self) -> str:
        return _MEASURES.get(self.kind, "rate")

    def factor_days(self, today: int) -> float:
        """The days that a discount factor is for, which are at least one."""
        if isinstance(self.end, int):
            return max(self.end - today, 1)
        return add_months(today, self.end.length) - today if self.end.unit == "M" else self.end.rough_days


def parse_key(text: str, conventions: Conventions) -> QuoteKey | None:
    """The parts of a rates key, or ``None`` for a well-formed key of another asset class."""
    head, style, *parts = split_key(text)
    if head not in _FORMS:
        return None
    try:
        if style != _FORMS[head].split("/")[1]:
            raise InputError(f"{shown(style)} is not a style of {head} quotes")
        if head == "BASIS_SWAP":
            return _basis(parts, conventions)
        currency = currency_part(parts.pop(0))
        if head == "DISCOUNT":
            return _discount(currency, parts, conventions)
        if head.endswith("FUTURE"):
            return _future(head, currency, parts, conventions)
        return _outright(head, currency, parts, conventions)
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {_FORMS[head]}") from None


def _outright(head: str, currency: str, parts: list[str], conventions: Conventions) -> QuoteKey:
    fields = 3 if head == "IR_SWAP" else 2
    tag = conventions.tag(currency, tag_part(parts.pop(0))) if len(parts) == fields + 1 else None
    expect_parts(parts, fields)
    start: Tenor | int
    end: Tenor | int
    if head == "IR_SWAP":
        start, tenor, end = _point(parts[0]), term_part(parts[1]), _point(parts[2], ahead=True)
        if isinstance(start, int) and isinstance(end, int) and end <= start:
            raise InputError("it ends before it starts")
        spelled = [spell(start), str(tenor), spell(end)]
    else:
        start, end = Tenor.parse(parts[0]), term_part(parts[1])
        tenor, spelled = end, [str(start), str(end)]
    kind: QuoteKind = "swap" if head == "IR_SWAP" else "fra" if head == "FRA" else "deposit"
    text = "/".join([head, "RATE", currency, *([tag] if tag else []), *spelled])
    return QuoteKey(text, kind, currency, start, end, (tenor,), (tag,))


def _future(head: str, currency: str, parts: list[str], conventions: Conventions) -> QuoteKey:
    expect_parts(parts, 3)
    month, contract, term = parts[0], tag_part(parts[1]), term_part(parts[2])
    if not _MONTH.fullmatch(month):
        raise InputError(f"{shown(month)} is not a contract month like 2026-12")
    if term.unit != "M" or term.length > 12:
        raise InputError("a future's period is a number of months, up to 12")
    text = f"{head}/PRICE/{currency}/{month}/{contract}/{term}"
    overnight, keyed = head == "OI_FUTURE", month_of(parse_day(f"{month}-01"))
    if (known := conventions.contract(currency, contract)) and known.month is not None:
        if known.months not in (None, term.length):
            raise InputError(f"the period of {contract} is {known.months}M, not {term}")
        later = months_to_key(overnight, term.length)
        if (due := known.named_month(keyed) + later) != keyed:
            rule = (
                "the ticker names the period's start, and the key its end" if later else "as its ticker says"
            )
            raise InputError(f"the month of {contract} is {spell_month(due)}, not {month}: {rule}")
    return QuoteKey(
        text, "future", currency, keyed, term, (OVERNIGHT if overnight else term,), (None,), contract
    )


def _basis(parts: list[str], conventions: Conventions) -> QuoteKey:
    pair = tag_part(parts.pop(3)) if len(parts) == 5 else None
    expect_parts(parts, 4)
    tenors, currency, end = (
        (term_part(parts[0]), term_part(parts[1])),
        currency_part(parts[2]),
        term_part(parts[3]),
    )
    tags: tuple[str | None, ...] = (None, None)
    if pair is not None:
        names = [conventions.tag(currency, name) for name in pair.split("_")]
        pair = "_".join(names)
        tags = tuple(names) if len(names) == 2 else (pair, pair)
    text = f"BASIS_SWAP/BASIS_SPREAD/{tenors[0]}/{tenors[1]}/{currency}/{f'{pair}/' if pair else ''}{end}"
    return QuoteKey(text, "basis", currency, None, end, tenors, tags)


def _discount(currency: str, parts: list[str], conventions: Conventions) -> QuoteKey:
    expect_parts(parts, 2)
    curve, end = conventions.index_name(parts[0]) or tag_part(parts[0]), _point(parts[1], ahead=True)
    text = f"DISCOUNT/RATE/{currency}/{curve}/{spell(end)}"
    return QuoteKey(text, "discount", currency, Tenor(0, "D"), end, (), (curve,))


def _point(text: str, ahead: bool = False) -> Tenor | int:
    if looks_like_date(text):
        return parse_day(text)
    return term_part(text) if ahead else Tenor.parse(text)


def spell(point: Tenor | int) -> str:
    """A tenor or a day number, as keys and trades write it."""
    return str(to_date(point) if isinstance(point, int) else point)
