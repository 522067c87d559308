"""Netting sets, and their CVA and DVA."""

from core.cva.settings import SECTION, checked_sets
from streamer.families import Family

FAMILY = Family(
    sections={SECTION: checked_sets}, planner="streamer.engine.families.cva.planner:NettingPlanner"
)
