"""A grid of small line charts, as SVG."""

from collections.abc import Mapping
from html import escape

import numpy as np

from core.arrays import Floats

_WIDTH, _HEIGHT, _COLUMNS = 320, 220, 3  # of a panel
_LEFT, _TOP, _RIGHT, _BOTTOM, _HEADING = 52, 26, 16, 38, 56
_FONT = 'font-family="sans-serif" font-size="12"'
_COLOURS = ("#777777", "#0072b2", "#d55e00", "#009e73")  # told apart with any colour vision


def line_charts(title: str, x_label: str, x: Floats, panels: Mapping[str, Mapping[str, Floats]]) -> str:
    """Each panel has the same series, on an axis of its own."""
    width, height = _WIDTH * _COLUMNS, _HEADING + _HEIGHT * -(-len(panels) // _COLUMNS)
    parts = [
        f'<rect width="{width}" height="{height}" fill="white"/>',
        _text(16, 22, title, 'font-size="15"'),
    ]
    for place, (name, colour) in enumerate(zip(next(iter(panels.values())), _COLOURS, strict=False)):
        parts.append(_text(16 + 170 * place, 44, f"\N{EM DASH} {name.replace('_', ' ')}", f'fill="{colour}"'))
    for place, (name, series) in enumerate(panels.items()):
        row, column = divmod(place, _COLUMNS)
        panel = _panel(name, x_label, x, list(series.values()))
        parts.append(f'<g transform="translate({column * _WIDTH},{_HEADING + row * _HEIGHT})">{panel}</g>')
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" {_FONT}>'
    return "\n".join([opening, *parts, "</svg>", ""])


def _panel(name: str, x_label: str, x: Floats, series: list[Floats]) -> str:
    low, high = min(float(np.min(series)), 0.0), max(float(np.max(series)), 1e-12)
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM
    across = np.interp(x, (x[0], x[-1]), (_LEFT, right))
    parts = [_text(_LEFT, 16, name, 'font-weight="bold"')]
    for level in (low, 0.0, high):
        y = float(np.interp(level, (low, high), (bottom, _TOP)))
        if level == 0 or abs(level) > (high - low) / 10:
            parts.append(f'<path d="M{_LEFT} {y:.1f}H{right}" stroke="#dddddd"/>')
            parts.append(_text(_LEFT - 6, y + 4, f"{level:z.3g}", 'text-anchor="end"'))
    for at, label in ((_LEFT, f"{x[0]:g}"), ((_LEFT + right) / 2, x_label), (right, f"{x[-1]:g}")):
        parts.append(_text(at, bottom + 18, label, 'text-anchor="middle"'))
    for values, colour in zip(series, _COLOURS, strict=False):
        points = " ".join(
            f"{a:.1f},{b:.1f}"
            for a, b in zip(across, np.interp(values, (low, high), (bottom, _TOP)), strict=True)
        )
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5"/>')
    return "".join(parts)


def _text(x: float, y: float, text: str, attributes: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'
