"""Market objects: which there are, and each one cut down to what its panel draws."""

from collections import defaultdict
from typing import Any

import msgspec

from streamer.web.board.shelf import Shelf

OBJECTS_LISTED = 2000
# The panel that shows each kind of object.
PANELS = {
    "curve": "curve",
    "surface": "vols",
    "hazard": "hazard",
    "correlation": "correlation",
    "loss_surface": "losses",
    "model": "model",
    "affine": "model",
}

_LOSS_DATES, _LOSS_LEVELS = 21, 24  # cells of the heat map
_LEAST_CHANCE = 0.01  # losses that are less likely than this at the last date are left off it


def catalogue(parameters: Shelf) -> dict[str, list[tuple[str, str]]]:
    """By panel, the names and statuses of its objects, those of most interest first."""
    found = defaultdict(list)
    for name, entry in parameters:
        if panel := PANELS.get(entry.head.kind):
            minor = (
                entry.head.kind == "affine"
                or name.endswith(("-swaptions", "-cirpp", "-constituent-correlation"))
                or (panel == "hazard" and f"{name}-index" not in parameters)
            )
            found[panel].append((minor, name, entry.head.status))
    return {
        panel: [(name, status) for _, name, status in sorted(found[panel])[:OBJECTS_LISTED]]
        for panel in sorted(found)
    }


def curves_by_quote(parameters: Shelf) -> dict[str, str]:
    curves = ((name, entry) for name, entry in parameters if entry.head.kind == "curve")
    return {key: name for name, entry in curves for key in entry.digest(_used_keys) or ()}


def drawn(raw: bytes) -> msgspec.Raw:
    """A message without what no panel draws."""
    message = msgspec.json.decode(raw)
    for name in ("inputs", "unused"):
        message.pop(name, None)
    if message.get("kind") == "loss_surface" and message["values"].get("probability"):
        message["values"] = _tail_chances(message["values"])
    return msgspec.Raw(msgspec.json.encode(message))


def _used_keys(raw: bytes) -> list[str]:
    return [str(key) for key in msgspec.json.decode(raw)["fit"]["keys"]]


def _tail_chances(values: dict[str, Any]) -> dict[str, Any]:
    """The chance that the loss exceeds each level by each date, on a grid that is coarse enough to send."""
    at_most = values["probability"]
    reached = max(sum(1 - chance >= _LEAST_CHANCE for chance in at_most[-1]), 1)
    dates, levels = _spread(len(at_most), _LOSS_DATES, 1), _spread(reached, _LOSS_LEVELS, 2)
    return {
        "realised_loss": values.get("realised_loss"),
        "dates": [values["dates"][date] for date in dates],
        "levels": [values["levels"][level] for level in levels],
        "exceeds": [[round(1 - at_most[date][level], 4) for level in levels] for date in dates],
    }


def _spread(count: int, most: int, power: int) -> list[int]:
    """Up to ``most`` positions, first to last. A power above 1 crowds them where junior tranches lie."""
    return sorted({round((step / (most - 1)) ** power * (count - 1)) for step in range(most)})
