"""Encoded outputs to typed messages, also those of later releases."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import msgspec
from msgspec import structs

from streamer.messages.outputs import Output, RejectMessage
from streamer.messages.status import Reason


class _AnyReason(msgspec.Struct):
    code: str
    detail: str


class MessageDecoder:
    """Unknown fields are passed over, and unknown codes kept. Raises ``msgspec.MsgspecError``."""

    def __init__(self, kind: type[Output]) -> None:
        self._kind = kind
        self._decode = msgspec.json.Decoder(kind).decode

    def whole(self, values: Sequence[bytes]) -> Output:
        """One message. Chunks are joined into the only chunk of their snapshot."""
        chunks: list[Any] = [self._one(value) for value in values]
        message: Output = chunks[0]
        if len(chunks) > 1:
            columns = zip(*(structs.astuple(each.columns) for each in chunks), strict=True)
            joined = type(chunks[0].columns)(*(parts[0] and list(chain(*parts)) for parts in columns))
            message = structs.replace(chunks[0], chunks=1, columns=joined)
        return message

    def _one(self, value: bytes) -> Output:
        try:
            return self._decode(value)
        except msgspec.ValidationError:
            return self._with_any_codes(msgspec.json.decode(value, type=dict[str, Any]))

    def _with_any_codes(self, fields: dict[str, Any]) -> Output:
        """The types list today's codes. So the rest is checked without them, and they are put back."""
        reasons: list[Any] = msgspec.convert(fields.get("reasons"), list[_AnyReason])
        codes: dict[str, Any] = {"reasons": tuple(Reason(each.code, each.detail) for each in reasons)}
        fields["reasons"] = ()
        if self._kind is RejectMessage:
            codes["reason"], fields["reason"] = msgspec.convert(fields.get("reason"), str), "malformed"
        return structs.replace(msgspec.convert(fields, self._kind), **codes)
