"""Price indices, with the swaps and bonds that are linked to them."""

from typing import Any

from core.inflation.settings import checked_indices
from core.inflation.trades import LinkedBond, YearOnYearSwap, ZeroCouponSwap
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions
from core.market.key_parts import FamilyKey
from streamer.families import Family, Held, Sections


def _resolve(trade: Any, resolver: Resolver, sections: Sections) -> Held:
    from core.inflation.resolve import resolve_linked

    return resolve_linked(trade, sections.get("inflation"), resolver.conventions)


def _parse_key(text: str, conventions: Conventions, sections: Sections) -> FamilyKey | None:
    from core.inflation.keys import parse_inflation_key

    return parse_inflation_key(text, sections["inflation"])


def _fixing(name: str, conventions: Conventions, sections: Sections) -> tuple[str, str] | None:
    return (name.upper(), "index_level") if name.upper() in sections["inflation"] else None


FAMILY = Family(
    sections={"inflation": checked_indices},
    trades=(ZeroCouponSwap, YearOnYearSwap, LinkedBond),
    resolve=_resolve,
    parse_key=_parse_key,
    fixing=_fixing,
    planner="streamer.engine.families.inflation.planner:InflationPlanner",
)
