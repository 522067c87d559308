"""Encodes a hedge message from pieces that ticks leave alone, inside Kafka's limit on a record."""

from typing import Any

import msgspec
from msgspec import UNSET, Raw
from msgspec.structs import replace

from streamer.engine.books.report import BookReport
from streamer.messages.limits import MAX_OUTPUT_BYTES
from streamer.messages.outputs import Header, HedgeMessage, RatioColumns
from streamer.messages.status import Reason, Status

_encode = msgspec.json.Encoder().encode


def encoded_hedges(header: Header, status: Status, book: str, report: BookReport) -> bytes:
    ladders: Any = report.ladder
    hedges = report.written_hedges
    if report.buckets:
        ladders, hedges = dict(ladders), hedges.copy()
        for currency, buckets in report.buckets.items():
            pieces = [_encode(ladders[currency])[1:-1], *[each.ladder for each in buckets]]
            ladders[currency] = Raw(b"{%b}" % b",".join(filter(None, pieces)))
            hedges += [each.hedges for each in buckets]
    listed: Any = Raw(b"[%b]" % b",".join(filter(None, hedges)))
    rest = (
        report.recovery,
        report.jumps,
        report.ratios,
        report.factors or UNSET,
        report.nominal_hedges or UNSET,
    )
    encoded = _encode(HedgeMessage(1, *header, status, report.reasons, book, ladders, listed, *rest))
    return encoded if len(encoded) <= MAX_OUTPUT_BYTES else _shortened(encoded)


def _shortened(encoded: bytes) -> bytes:
    """The smallest entries and the tranches' own ratios are left out, and it says so."""
    message = msgspec.json.decode(encoded, type=HedgeMessage)
    tables = {name: getattr(message, name) for name in ("ladder", "recovery", "jump_to_default")}
    ranked = {
        name: sorted((-abs(risk), key) for own in table.values() for key, risk in own.items())
        for name, table in tables.items()
    }
    count = max(map(len, ranked.values()))
    while len(encoded) > MAX_OUTPUT_BYTES and count:
        count = int(0.95 * count * MAX_OUTPUT_BYTES / len(encoded))
        kept = {name: {key for _, key in own[:count]} for name, own in ranked.items()}
        detail = (
            f"only the {count:,} largest of {len(ranked['ladder']):,} buckets fit one record; split the book"
        )
        shorter = {
            name: {
                currency: {key: own[key] for key in own if key in kept[name]}
                for currency, own in table.items()
            }
            for name, table in tables.items()
        }
        encoded = _encode(
            replace(
                message,
                status="degraded" if message.status == "ok" else message.status,
                reasons=(*message.reasons, Reason("truncated", detail)),
                hedges=[hedge for hedge in message.hedges if hedge.key in kept["ladder"]],
                ratios=[replace(each, trades=RatioColumns([], [], [], [])) for each in message.ratios],
                **shorter,
            )
        )
    return encoded
