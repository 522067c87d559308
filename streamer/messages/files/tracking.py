"""How a reader lets its caller follow long work."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

T = TypeVar("T")


class Track(Protocol):
    """Passes ``items`` on, and may show how many have gone by."""

    def __call__(self, items: Iterable[T], label: str, /) -> Iterable[T]: ...


def untracked(items: Iterable[T], label: str) -> Iterable[T]:
    return items
