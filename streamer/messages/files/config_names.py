"""The letter case of what the config's types cannot correct: its tables' own names, and the conventions."""

import re
from typing import Any

from core.dates.calendar import Roll
from core.dates.daycount import DayCount
from core.market.standard import STANDARD
from core.models.settings import KINDS
from core.tables import own_spelling, renamed, respelled

_MODEL = re.compile(rf"^([a-z]{{3}})(-(?:{'|'.join(KINDS)}))", re.IGNORECASE)
_TYPES: dict[str, Any] = {"roll": Roll, "day_count": DayCount, "fixed_day_count": DayCount}
_TYPES |= {"spot_lag": int, "payment_lag": int}


def with_own_names(given: dict[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = renamed(given, own_spelling(("currencies", "indices", "calendars", "models")))
    for section, spell in (("currencies", str.upper), ("indices", _index_name), ("calendars", str)):
        if isinstance(table.get(section), dict):
            named = renamed(table[section], spell)
            table[section] = {name: _convention(each) for name, each in named.items()}
    if "models" in table:
        table["models"] = renamed(table["models"], _model_name)
    return table


def _index_name(name: str) -> str:
    return name if name[:3].isupper() else own_spelling(STANDARD["indices"])(name.upper())


def _model_name(name: str) -> str:
    return _MODEL.sub(lambda parts: parts[1].upper() + parts[2].lower(), name)


def _convention(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: respelled(each, _TYPES.get(key, Any)) for key, each in renamed(table, str.lower).items()}
