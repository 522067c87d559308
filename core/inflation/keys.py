"""The keys of inflation quotes, which follow those of the Open Source Risk Engine (ORE)."""

from dataclasses import dataclass

from core.errors import InputError, shown
from core.inflation.settings import Indices
from core.market.key_parts import FamilyKey, expect_parts, split_key, term_part

MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_SWAP = "ZC_INFLATIONSWAP/RATE"
_SEASON = "SEASONALITY/RATE/MULT"
_EXAMPLES = {
    "ZC_INFLATIONSWAP": f"{_SWAP}/EUHICPXT/10Y",
    "YY_INFLATIONSWAP": "YY_INFLATIONSWAP/RATE/EUHICPXT/10Y",
    "SEASONALITY": f"{_SEASON}/EUHICPXT/JAN",
}


@dataclass(frozen=True, kw_only=True)
class InflationKey(FamilyKey):
    """A swap over so many ``months`` or, where that is zero, a seasonal factor."""

    index: str
    months: int = 0
    year_on_year: bool = False


def season_keys(index: str) -> tuple[str, ...]:
    return tuple(f"{_SEASON}/{index}/{month}" for month in MONTH_NAMES)


def parse_inflation_key(text: str, indices: Indices) -> InflationKey | None:
    """``None`` for a key of another asset class, or of a price index that has no conventions."""
    parts = split_key(text)
    if parts[0] not in _EXAMPLES:
        return None
    example = _EXAMPLES[parts[0]].split("/")
    try:
        expect_parts(parts, len(example))
        *head, index, last = parts
        if index not in indices:
            return None
        if head != example[:-2]:
            raise InputError(f"{shown('/'.join(head[1:]))} is not a style of {head[0]} quotes")
        if head[0] == "SEASONALITY":
            if last not in MONTH_NAMES:
                raise InputError(f"{shown(last)} is not a month")
            months, days, measure = 0, float(MONTH_NAMES.index(last)), "seasonality"
        else:
            if (term := term_part(last)).unit != "M":
                raise InputError("its term must be months or years")
            months, days, measure, last = term.length, term.rough_days, "inflation_rate", str(term)
    except InputError as error:
        raise InputError(f"{shown(text)}: {error}. Such keys look like {'/'.join(example)}") from None
    line = "/".join([*head, index])
    return InflationKey(
        text=f"{line}/{last}",
        asset="inflation",
        currency=indices[index].currency,
        measure=measure,
        part="inflation",
        line=line,
        days=days,
        index=index,
        months=months,
        year_on_year=head[0] == "YY_INFLATIONSWAP",
    )
