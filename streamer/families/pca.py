"""Running PCA of curve moves."""

from importlib import import_module
from typing import Any

from core.market.conventions import Conventions
from streamer.families import Family


def _checked(table: Any, conventions: Conventions) -> Any:
    return import_module("core.pca.settings").checked_analyses(table, conventions)


FAMILY = Family(sections={"pca": _checked}, planner="streamer.engine.families.pca.planner:PcaPlanner")
