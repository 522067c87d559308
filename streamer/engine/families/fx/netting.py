"""Nets a book's hedges across its currencies, whose trades may have risk to the same quotes."""

from typing import Any

from streamer.engine.books.rate_hedges import SMALLEST_HEDGE
from streamer.engine.books.report import BookReport
from streamer.messages.outputs import Hedge

_OPPOSITE: dict[str, Any] = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}


def net_hedges(report: BookReport) -> None:
    """Leave one hedge for each quote. The ladders stay apart, since each is in its own currency."""
    crossing = (each.risk.currency for own in report.buckets.values() for each in own)
    if len(report.pv) < 2 or not any(crossing):
        return
    firsts: dict[str, Hedge] = {}
    sums: dict[str, float] = {}
    for hedge in report.all_hedges():
        first = firsts.setdefault(hedge.key, hedge)
        sums[hedge.key] = sums.get(hedge.key, 0.0) + (1 if hedge.side == first.side else -1) * hedge.notional
    report.hedges = [
        Hedge(key, first.currency, first.side if sums[key] > 0 else _OPPOSITE[first.side], abs(sums[key]))
        for key, first in firsts.items()
        if abs(sums[key]) >= SMALLEST_HEDGE
    ]
    report.buckets = {
        currency: [each._replace(risk=each.risk._replace(hedges={}), hedges=b"") for each in own]
        for currency, own in report.buckets.items()
    }
