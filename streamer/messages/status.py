"""An output's status, and the reasons for it."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Status = Literal["ok", "degraded", "partial"]
ReasonCode = Literal[
    "stale_quote",
    "fit_failed",
    "held_tick",
    "estimated_fixing",
    "extrapolated",
    "discount_fallback",
    "unpriced_trades",
    "expired_option",
    "pending_recovery",
    "truncated",
    "unshocked_quote",
    "lagging_model",
    "missing_fx_rate",
    "refused_trade",
    "inconsistent_quotes",
]
_REASONS_LISTED = 20


class Reason(Struct, frozen=True, gc=False):
    """Why a status is not `ok`."""

    code: ReasonCode
    detail: str


def abridged(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    """Each once. Where a whole feed of names falls silent, the first few of a code stand for the rest."""
    kept, counts = [], dict[ReasonCode, int]()
    for reason in dict.fromkeys(reasons):
        counts[reason.code] = counts.get(reason.code, 0) + 1
        if counts[reason.code] <= _REASONS_LISTED:
            kept.append(reason)
    rest = ((code, count - _REASONS_LISTED) for code, count in counts.items() if count > _REASONS_LISTED)
    return (
        *kept,
        *(Reason(code, f"and {count:,} more; the parameters topic has each") for code, count in rest),
    )


def status_of(reasons: tuple[Reason, ...], unpriced: int = 0) -> Status:
    return "partial" if unpriced else "degraded" if reasons else "ok"
