"""A workbook's cell as the text that means the same in CSV."""

import datetime
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

from streamer.messages.files.table import Faulty, Stored

_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')  # the parts of a number format that scale nothing
_WRITTEN_UNIT = re.compile(r"%|(?<![a-z])bp(?=s?\b)")


def cell_text(cell: Any) -> str:
    """``cell`` is openpyxl's, which has already read dates in the workbook's own date system."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Faulty(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if type(value) not in (int, float):
        return str(value).strip()
    power, unit, width = _meaning(cell.number_format or "")
    digits = f"{Decimal(repr(value)).scaleb(power):f}" if power else repr(value).removesuffix(".0")
    return Stored(digits.zfill(width) + unit)


@lru_cache(maxsize=256)
def _meaning(number_format: str) -> tuple[int, str, int]:
    """The power of ten and the unit with which a format shows a number, and the digits that it pads to.

    A cell that shows its unit is then read by it, so that ``--units`` does not scale it again.
    """
    positive = number_format.partition(";")[0].lower()
    if "%" in _LITERAL.sub("", positive):
        return 2, "%", 0
    if unit := _WRITTEN_UNIT.search(re.sub(r"[_*].|\[[^\]]*\]|\\", "", positive)):
        return 0, unit[0], 0
    return 0, "", len(positive) if set(positive) == {"0"} else 0  # an id such as 007
