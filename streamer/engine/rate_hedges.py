"""Writes a book's rate hedges as JSON, with no object made for each."""

from collections.abc import Sequence

import msgspec
import numpy as np

from core.arrays import Floats

Entry = tuple[bytes, bytes, bytes]  # with a gap for the notional: a negative one, none and a positive one

SMALLEST_HEDGE = 0.005  # of notional; below half a cent it is rounding

_encode = msgspec.json.Encoder().encode
_EDGES = np.array([np.nextafter(-SMALLEST_HEDGE, 0), SMALLEST_HEDGE])


class HedgeWriter:
    """A tick seldom changes which hedges there are, or their sides, so all but the notionals is kept."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries
        self._pattern = b""
        self._template = b""
        self._listed = np.empty(0, np.int64)

    def entries(self, notionals: Floats) -> bytes:
        """With no brackets around. A positive notional is received or bought."""
        sides = _EDGES.searchsorted(notionals, "right")
        if (pattern := sides.tobytes()) != self._pattern:
            self._pattern, self._listed = pattern, np.flatnonzero(sides != 1)
            entries = zip(self._entries, sides.tolist(), strict=True)
            self._template = b",".join([each[side] for each, side in entries if side != 1])
        if not self._template:
            return b""
        return self._template % tuple(
            _encode(np.abs(notionals.take(self._listed)).tolist())[1:-1].split(b",")
        )


def hedge_entry(key: str, currency: str, future: bool) -> Entry:
    def entry(side: str) -> bytes:
        named = _encode({"key": key, "currency": currency, "side": side})
        return named[:-1].replace(b"%", b"%%") + b',"notional":%b}'

    return entry("sell" if future else "pay"), b"", entry("buy" if future else "receive")
