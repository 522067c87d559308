"""Progress of long work, on standard error where that is a terminal."""

import sys
from collections.abc import Iterable, Iterator, Sized
from time import monotonic
from typing import TypeVar

from streamer.cli.console import status_line

T = TypeVar("T")

QUIET_SECONDS = 1.0  # work that ends sooner shows nothing
_REDRAW_SECONDS = 0.1


class Progress:
    """One piece of work. ``total`` is its number of steps, where that is known."""

    def __init__(self, label: str, total: int | None = None, counted: bool = True) -> None:
        self._label, self._total, self._counted = label, total, counted
        self._done, self._start = 0, monotonic()
        self._due = self._start + QUIET_SECONDS if sys.stderr.isatty() else float("inf")

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        status_line.clear()

    def step(self) -> None:
        self._done += 1
        if (now := monotonic()) < self._due:
            return
        self._due, spent = now + _REDRAW_SECONDS, now - self._start
        if self._total:
            left = spent * (self._total - self._done) / self._done
            figures = f"{self._done / self._total:.0%} of {self._total:,}, {left:.0f} s left"
        else:
            figures = f"{self._done:,} in {spent:.0f} s" if self._counted else f"{spent:.0f} s"
        status_line.show(self._label, figures)


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    if not sys.stderr.isatty():
        return items
    return _tracked(items, label, len(items) if isinstance(items, Sized) else total)


def _tracked(items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
    with Progress(label, total) as progress:
        for item in items:
            yield item
            progress.step()
