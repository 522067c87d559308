"""Writes a book's rate hedges as JSON, with no object made for each."""

from collections.abc import Sequence

import numpy as np
import orjson

from core.arrays import Floats

Entry = tuple[bytes, bytes, bytes]  # with a gap for the notional: a negative one, none and a positive one

SMALLEST_HEDGE = 0.005  # of notional; below half a cent it is rounding

_EDGES = np.array([np.nextafter(-SMALLEST_HEDGE, 0), SMALLEST_HEDGE])


class HedgeWriter:
    """A tick seldom changes which hedges there are, or their sides, so all but the notionals is kept."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries
        self._pattern = b""
        self._template = b""

    def entries(self, notionals: Floats) -> bytes | None:
        """With no brackets around, or ``None`` if one is not finite. A positive one is received or bought."""
        sides = _EDGES.searchsorted(notionals, "right")
        if (pattern := sides.tobytes()) != self._pattern:
            entries = zip(self._entries, sides.tolist(), strict=True)
            self._pattern, self._template = pattern, b"".join([each[side] for each, side in entries])
        sizes = orjson.dumps(np.abs(notionals), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
        return None if b"n" in sizes else sizes and (self._template % tuple(sizes.split(b",")))[1:]


def hedge_entry(key: str, currency: str, future: bool) -> Entry:
    def entry(side: str) -> bytes:
        named = orjson.dumps({"key": key, "currency": currency, "side": side})
        return b"," + named[:-1].replace(b"%", b"%%") + b',"notional":%b}'

    return entry("sell" if future else "pay"), b"%.0b", entry("buy" if future else "receive")
