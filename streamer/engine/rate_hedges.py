"""Writes a book's rate hedges as JSON, with no object made for each."""

from collections.abc import Sequence

import msgspec
import numpy as np

from core.arrays import Floats

SMALLEST_HEDGE = 0.005  # of notional; below half a cent it is rounding

_encode = msgspec.json.Encoder().encode
_EDGES = np.array([np.nextafter(-SMALLEST_HEDGE, 0), SMALLEST_HEDGE])


class HedgeWriter:
    """A tick seldom changes which hedges there are, or their sides, so all but the notionals is kept."""

    def __init__(self, keys: Sequence[str], futures: Sequence[bool], currency: str) -> None:
        self._keys = keys
        self._futures = futures
        self._currency = currency
        self._pattern = b""
        self._template = b""
        self._listed = np.empty(0, np.int64)

    def entries(self, notionals: Floats) -> bytes:
        """With no brackets around. A positive notional is received or bought."""
        sides = _EDGES.searchsorted(notionals, "right")
        if (pattern := sides.tobytes()) != self._pattern:
            self._pattern, self._listed = pattern, np.flatnonzero(sides != 1)
            self._template = b",".join(self._entry(at, sides[at] > 1) for at in self._listed.tolist())
        if not self._template:
            return b""
        return self._template % tuple(
            _encode(np.abs(notionals.take(self._listed)).tolist())[1:-1].split(b",")
        )

    def _entry(self, place: int, positive: bool) -> bytes:
        side = (("pay", "receive"), ("sell", "buy"))[self._futures[place]][int(positive)]
        named = _encode({"key": self._keys[place], "currency": self._currency, "side": side})
        return named[:-1].replace(b"%", b"%%") + b',"notional":%b}'
