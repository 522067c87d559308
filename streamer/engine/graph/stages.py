"""The points in a cycle at which some books are complete, and can go out ahead of the others."""

from collections.abc import Iterable
from typing import Any, Literal

from streamer.engine.graph.node import Node

Stage = Literal["curves", "surfaces"]  # after these: the books of swaps and FRAs, and those with options too

# The kinds of node that wait until a stage is over. Each takes several times as long as the curves.
STAGES: dict[Stage, tuple[str, ...]] = {
    "curves": ("surface", "hazard", "loss_surface", "fitted_curve", "bonds"),
    "surfaces": ("hazard", "loss_surface", "fitted_curve", "bonds"),
}


def later_nodes(nodes: Iterable[Node[Any]]) -> dict[Stage, set[str]]:
    """By stage: those that wait, with all that rests on them. ``nodes`` are in dependency order."""
    later: dict[Stage, set[str]] = {stage: set() for stage in STAGES}
    for node in nodes:
        for stage, names in later.items():
            if node.kind in STAGES[stage] or not names.isdisjoint(node.upstream):
                names.add(node.name)
    return later
