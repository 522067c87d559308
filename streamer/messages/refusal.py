"""Why a piece of input is refused."""

from typing import Literal

from core.errors import InputError
from core.tables import WrongTypeError

RejectReason = Literal[
    "malformed",
    "wrong_type",
    "not_finite",
    "implausible_value",
    "too_large",
    "over_limit",
    "invalid_key",
    "crossed_quote",
    "key_mismatch",
    "unknown_type",
    "invalid_trade",
    "invalid_event",
    "internal_error",
]


class Refusal(Exception):
    """Becomes a ``reject`` message."""

    def __init__(self, reason: RejectReason, detail: str) -> None:
        super().__init__(detail)
        self.reason: RejectReason = reason
        self.detail = detail

    @classmethod
    def of(cls, error: InputError, reason: RejectReason, subject: str) -> "Refusal":
        return cls("wrong_type" if isinstance(error, WrongTypeError) else reason, f"{subject}: {error}")
