"""Keeps a hedge message inside Kafka's limit on a record."""

from collections.abc import Callable

from msgspec.structs import replace

from streamer.messages.limits import MAX_OUTPUT_BYTES
from streamer.messages.outputs import HedgeMessage, Reason


def encoded_hedges(message: HedgeMessage, encode: Callable[[HedgeMessage], bytes]) -> bytes:
    """Whole if it fits. Otherwise the smallest buckets are left out with their hedges, and it says so."""
    if len(encoded := encode(message)) <= MAX_OUTPUT_BYTES:
        return encoded
    ranked = sorted((-abs(risk), key) for ladder in message.ladder.values() for key, risk in ladder.items())
    count = len(ranked)
    while len(encoded) > MAX_OUTPUT_BYTES and count:
        count = int(0.95 * count * MAX_OUTPUT_BYTES / len(encoded))
        kept = {key for _, key in ranked[:count]}
        detail = f"only the {count:,} largest of {len(ranked):,} buckets fit one record; split the book"
        shorter = replace(
            message,
            status="degraded" if message.status == "ok" else message.status,
            reasons=(*message.reasons, Reason("truncated", detail)),
            ladder={
                currency: {key: risk for key, risk in ladder.items() if key in kept}
                for currency, ladder in message.ladder.items()
            },
            hedges=[hedge for hedge in message.hedges if hedge.key in kept],
        )
        encoded = encode(shorter)
    return encoded
