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
    "wide_quote",
    "key_mismatch",
    "unknown_type",
    "invalid_trade",
    "invalid_event",
    "internal_error",
]


class Refusal(Exception):
    """Becomes a ``reject`` message. ``row`` is what could be read of a file's row that made no record."""

    def __init__(self, reason: RejectReason, detail: str, row: object = None) -> None:
        super().__init__(detail)
        self.reason: RejectReason = reason
        self.detail = detail
        self.row = row

    @classmethod
    def of(cls, error: InputError, reason: RejectReason, subject: str) -> "Refusal":
        return cls("wrong_type" if isinstance(error, WrongTypeError) else reason, f"{subject}: {error}")
