"""A line chart on two logarithmic axes, as SVG."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

_WIDTH, _HEIGHT = 640, 360
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 600, 36, 305
_COLOURS = ("#d55e00", "#0072b2")


def log_chart(x_label: str, y_label: str, x: Sequence[int], series: Mapping[str, Sequence[float]]) -> str:
    """A series may end before ``x`` does."""
    every = [each for values in series.values() for each in values]
    low, high = math.floor(math.log10(min(every))), math.ceil(math.log10(max(every)))
    across = np.interp(np.log10(x), np.log10([x[0], x[-1]]), (_LEFT + 20, _RIGHT - 20))

    def height(value: float) -> float:
        return float(np.interp(math.log10(value), (low, high), (_BOTTOM, _TOP)))

    def text(at: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
        return f'<text x="{at:.0f}" y="{y:.0f}" {style}>{words}</text>'

    parts = [f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="white"/>', text(14, 20, y_label, "")]
    for level in (10.0**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{_LEFT} {height(level):.0f}H{_RIGHT}" stroke="#dddddd"/>')
        parts.append(text(_LEFT - 8, height(level) + 4, f"{level:,g}", 'text-anchor="end"'))
    parts += [text(at, _BOTTOM + 20, f"{each:,}") for at, each in zip(across, x, strict=True)]
    parts.append(text((_LEFT + _RIGHT) / 2, _BOTTOM + 42, x_label))
    for (name, values), colour in zip(series.items(), _COLOURS, strict=True):
        points = list(zip(across, map(height, values), strict=False))
        line = " ".join(f"{at:.0f},{y:.0f}" for at, y in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{at:.0f}" cy="{y:.0f}" r="3.5" fill="{colour}"/>' for at, y in points]
        parts.append(text(points[-1][0], points[-1][1] - 12, name, f'text-anchor="end" fill="{colour}"'))
    font = 'font-family="sans-serif" font-size="13"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" {font}>',
            *parts,
            "</svg>",
            "",
        ]
    )
