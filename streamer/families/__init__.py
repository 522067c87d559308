"""The optional families of trades, quotes and market objects. Each module here declares one, as ``FAMILY``.

These modules are read at every start, so they import their family's numerical code only where it is used.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import MappingProxyType
from typing import Any, NamedTuple

from core.instruments.catalogue import AnyPosition
from core.instruments.resolve import Resolver
from core.instruments.trades import Booking
from core.market.conventions import Conventions
from core.market.key_parts import FamilyKey
from core.portfolio.family import FamilyPosition

Sections = Mapping[str, Any]  # the config's, as their checks gave them
Held = AnyPosition | FamilyPosition


class Family(NamedTuple):
    """It is on where the config has one of its ``sections``. Only ``trades`` and ``resolve`` count otherwise.

    ``adopt`` may take over a built-in trade, or one of the types in ``adopts``.
    ``planner`` is ``module:class`` of its ``FamilyPlanner``.
    ``fixing`` gives the one spelling and the measure of an index of its own that has fixings.
    All the functions raise ``InputError`` on a user's mistake.
    """

    sections: Mapping[str, Callable[[Any, Conventions], Any]] = MappingProxyType({})
    trades: tuple[type[Booking], ...] = ()
    resolve: Callable[[Any, Resolver, Sections], Held] | None = None
    adopt: Callable[[Any, Resolver, Sections], Held | None] | None = None
    adopts: tuple[type[Booking], ...] = ()
    parse_key: Callable[[str, Conventions, Sections], FamilyKey | None] | None = None
    fixing: Callable[[str, Conventions, Sections], tuple[str, str] | None] | None = None
    planner: str | None = None


@cache
def families() -> tuple[Family, ...]:
    """In the order of their names, which is also that of their planners."""
    return tuple(import_module(f"{__name__}.{each.name}").FAMILY for each in iter_modules(__path__))


def switched_on(sections: Sections) -> list[Family]:
    return [each for each in families() if not sections.keys().isdisjoint(each.sections)]
