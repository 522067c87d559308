"""A book's value in one currency, and its FX delta."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from core.curves.group import BASIS_POINT
from core.fx.keys import FxKey
from core.fx.spots import Spots

_RISE = 0.01  # that a delta is for


class Converted(NamedTuple):
    """``used`` holds the spot quotes that it reads. ``missing`` names the currencies that have no rate."""

    pv: float | None
    fx_delta: dict[str, float]
    used: set[FxKey]
    missing: list[str]


def converted(
    pvs: Mapping[str, float],
    ladders: Mapping[str, Iterable[Mapping[str, float]]],
    spots: Spots,
    currency: str,
) -> Converted:
    """The sum of ``pvs`` at spot, and its first-order change when one other currency rises by 1% against all.

    ``ladders`` are by the PV's currency. With ``X`` the rate that converts a PV, a spot quote ``S`` moves the
    sum by ``X * (S * dPV/dS + PV * dlogX/dlogS)`` for a unit of ``log S``.
    """
    rates = {each: spots.rate(each, currency) for each in pvs}
    if missing := [each for each, rate in rates.items() if rate is None]:
        return Converted(None, {}, set(), missing)
    total, by_logs = 0.0, dict[FxKey, float]()
    for each, pv in pvs.items():
        rate = rates[each] or 0.0
        total += rate * pv
        for key, power in spots.legs(each, currency) or ():
            by_logs[key] = by_logs.get(key, 0.0) + rate * pv * power
        for ladder in ladders.get(each, ()):
            for key in (key for key in spots.keys.values() if key.text in ladder):
                by_log = ladder[key.text] / BASIS_POINT * spots.values[key.text]
                by_logs[key] = by_logs.get(key, 0.0) + rate * by_log
    deltas: dict[str, float] = {}
    for key, change in by_logs.items():
        for own, sign in ((key.first, 1), (key.second, -1)):
            if own != currency:
                deltas[own] = deltas.get(own, 0.0) + sign * _RISE * change
    return Converted(total, dict(sorted(deltas.items())), set(by_logs), [])
