"""Each model's parameters and fit error over time."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import msgspec

from streamer.web.board.shelf import Entry

POINTS_KEPT = 240
MODELS_KEPT = 200

_FIRST_STEP_MS = 1000
_NOT_PARAMETERS = ("warm_fits", "samples")


@dataclass
class _Track:
    step_ms: int = _FIRST_STEP_MS
    points: list[tuple[int, dict[str, float]]] = field(default_factory=list)


class History:
    """When a model's track is full, every second point goes, so that it always spans the whole watch."""

    def __init__(self) -> None:
        self._tracks: dict[str, _Track] = {}

    def note(self, name: str, entry: Entry) -> None:
        if name not in self._tracks and len(self._tracks) >= MODELS_KEPT:
            return
        if not (point := entry.digest(_point)):
            return
        track = self._tracks.setdefault(name, _Track())
        if track.points and point[0] - track.points[-1][0] < track.step_ms:
            return
        track.points.append(point)
        if len(track.points) > POINTS_KEPT:
            track.points, track.step_ms = track.points[::2], 2 * track.step_ms

    def forget(self, name: str) -> None:
        self._tracks.pop(name, None)

    def of(self, name: str) -> dict[str, Any]:
        points = self._tracks.get(name, _Track()).points
        names = points[-1][1] if points else ()
        return {
            "times": [time for time, _ in points],
            "series": {each: [values.get(each) for _, values in points] for each in names},
        }


def _point(raw: bytes) -> tuple[int, dict[str, float]] | None:
    message = msgspec.json.decode(raw)
    values = {
        name: float(f"{value:.6g}")
        for name, value in message["values"].items()
        if type(value) in (int, float) and name not in _NOT_PARAMETERS
    }
    return (int(1000 * datetime.fromisoformat(message["time"]).timestamp()), values) if values else None
