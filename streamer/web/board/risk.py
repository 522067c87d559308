"""A book's ladder in groups that a chart can hold, and its largest hedges."""

import re
from collections import defaultdict
from collections.abc import Mapping
from heapq import nlargest
from typing import Any

import msgspec

HEDGES_LISTED = 50

_NAMES_LISTED = 20
_GROUPS_LISTED = 40
_TENOR = re.compile(r"(?:\d+[DWMY])+")
_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}

Buckets = dict[str, float]


class _Hedge(msgspec.Struct, gc=False):
    key: str
    currency: str
    side: str
    notional: float


class _Ratios(msgspec.Struct, gc=False):
    index: str
    copula: float | None = None
    variance_minimising: float | None = None
    regression: float | None = None


class _Message(msgspec.Struct, gc=False):
    time: str
    ladder: dict[str, Buckets]
    hedges: list[_Hedge]
    jump_to_default: dict[str, Buckets] = {}
    ratios: list[_Ratios] = []


def risk(raw: bytes, curves: Mapping[str, str]) -> dict[str, Any]:
    """From a ``hedge`` message. ``curves`` names the curve that each rates quote builds."""
    message = msgspec.json.decode(raw, type=_Message)

    def bucket(hedge: _Hedge) -> float | None:
        return message.ladder.get(hedge.currency, {}).get(hedge.key)

    # By risk and not by notional, which is largest at the short end, where it matters least.
    largest = nlargest(HEDGES_LISTED, message.hedges, key=lambda hedge: abs(bucket(hedge) or 0.0))
    return {
        "time": message.time,
        "groups": _groups(message, curves),
        "hedges": [{**msgspec.structs.asdict(hedge), "risk": bucket(hedge)} for hedge in largest],
        "hedge_count": len(message.hedges),
        "ratios": message.ratios,
    }


def _groups(message: _Message, curves: Mapping[str, str]) -> list[dict[str, Any]]:
    sums: dict[tuple[str, str, str], Buckets] = defaultdict(lambda: defaultdict(float))
    for currency, ladder in message.ladder.items():
        for key, change in ladder.items():
            for name, order, label in _places(key, curves):
                sums[currency, name, order][label] += change
    groups = [_group(*place, buckets) for place, buckets in sums.items()]
    groups = nlargest(_GROUPS_LISTED, groups, key=lambda group: group["gross"])
    jumps = message.jump_to_default.items()
    return groups + [
        _group(currency, "Jump to default", "size", names) | {"net": None}
        for currency, names in jumps
        if names
    ]


def _places(key: str, curves: Mapping[str, str]) -> list[tuple[str, str, str]]:
    """The groups that a quote counts in: each one's name, its order of buckets, and the quote's bucket."""
    parts = key.split("/")
    tenors = [part for part in parts if _TENOR.fullmatch(part)] or parts[-1:]
    match parts:
        case ["CAPFLOOR", style, *_]:
            return [("Cap premiums" if style == "PRICE" else "Cap vols", "tenor", tenors[0])]
        case ["SWAPTION", *_]:
            return [("Swaption vols", "tenor", tenors[0])]
        case ["CDS", style, name, *_]:
            quotes = "CDS upfronts" if style == "PRICE" else "CDS spreads"
            return [(f"{quotes} by name", "size", name), (f"{quotes} by term", "tenor", tenors[-1])]
        case ["RECOVERY_RATE", _, name, *_]:
            return [("Recoveries", "size", name)]
        case ["INDEX_CDS_TRANCHE", "BASE_CORRELATION", index, term, detach]:
            return [(f"{index} correlations", "given", f"{term} {100 * float(detach):g}%")]
        case ["INDEX_CDS_TRANCHE", _, index, term, attach, detach, *_]:
            label = f"{term} {100 * float(attach):g}-{100 * float(detach):g}%"
            return [(f"{index} tranches", "given", label)]
        case ["BASIS_SWAP", *_]:  # A curve's net must not add spreads to rates.
            return [(f"{curves.get(key) or '/'.join(parts[2:-1])} basis", "given", parts[-1])]
        case ["FRA", _, *_]:
            start, length = (round(12 * _years(tenor)) for tenor in parts[-2:])
            label = f"{start}x{start + length}"
        case ["MM_FUTURE" | "OI_FUTURE", _, _, month, *_]:
            label = month
        case _:
            label = parts[-1]
    return [(curves.get(key) or "/".join(parts[:3]), "given", label)]


def _group(currency: str, name: str, order: str, buckets: Buckets) -> dict[str, Any]:
    listed = list(buckets.items())
    if order == "size":
        listed = nlargest(_NAMES_LISTED, listed, key=lambda bucket: abs(bucket[1]))
    elif order == "tenor":
        listed.sort(key=lambda bucket: _years(bucket[0]))
    return {
        "name": name,
        "currency": currency,
        "buckets": [(label, round(change, 2)) for label, change in listed],
        "count": len(buckets),
        "net": sum(buckets.values()),
        "gross": sum(map(abs, buckets.values())),
    }


def _years(tenor: str) -> float:
    return sum(int(count) * _YEARS[unit] for count, unit in re.findall(r"(\d+)([DWMY])", tenor))
