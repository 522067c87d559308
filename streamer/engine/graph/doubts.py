"""The reasons to doubt a node's quotes: their age, ticks that are held, and lone moves."""

from typing import Any

from core.errors import some
from streamer.engine.graph.node import Node
from streamer.engine.market.quote_store import QuoteStore
from streamer.messages.status import Reason
from streamer.messages.times import iso_time


def doubts(node: Node[Any], quotes: QuoteStore, now: int | None) -> tuple[tuple[Reason, ...], float]:
    """With the time at which the next quote grows stale. Without ``now``, none does."""
    reasons, next_stale = [], float("inf")
    if now is not None:
        limit = 1000 * node.stale_after
        heard = sorted(
            (quotes.times[key], key) for key in (node.quotes if node.ageing is None else node.ageing)
        )
        if old := [key for time, key in heard if time + limit <= now]:
            silent = f"no tick for {node.stale_after:g} s in {some(old)}"
            reasons.append(
                Reason("stale_quote", f"{node.name}: {silent}; the oldest is of {iso_time(heard[0][0])}")
            )
        if len(old) < len(heard):
            next_stale = heard[len(old)][0] + limit
    if quotes.held and (keys := [key for key in node.quotes if key in quotes.held]):
        jumps = some(
            [f"{key} from {quotes.values[key]:.10g} to {quotes.held[key].value:.10g}" for key in keys]
        )
        reasons.append(
            Reason("held_tick", f"{node.name}: held until a second tick or a neighbour confirms it: {jumps}")
        )
    if quotes.strays and (keys := [key for key in node.quotes if key in quotes.strays]):
        moves = some(
            [f"{key} from {quotes.strays[key].origin:.10g} to {quotes.values[key]:.10g}" for key in keys]
        )
        reasons.append(Reason("inconsistent_quotes", f"{node.name}: no neighbour has followed {moves}"))
    return tuple(reasons), next_stale
