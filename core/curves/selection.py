"""The rules by which one curve takes or leaves the quotes offered to it."""

from collections.abc import Iterable

from core.curves.candidates import Instrument
from core.curves.interpolation import FORWARD_SCHEMES
from core.curves.settings import CurveSettings
from core.dates.days import add_months, to_date
from core.market.conventions import Index

MAX_QUOTES = 400  # for one curve; a year of daily discount factors fits, and the solver stays quick

_STRIP_MONTHS = 24
_STRIP_SLACK_DAYS = 7  # an 18x24 FRA can end a few days past two years, by rolling twice
_PRIORITY = {"discount": 0, "deposit": 1, "future": 2, "fra": 3, "swap": 4, "basis": 5}


class Selection:
    """One curve's quotes so far. The result does not depend on the order in which quotes are given."""

    def __init__(self, index: Index, settings: CurveSettings, today: int) -> None:
        self.index = index
        self.settings = settings
        self.used: list[Instrument] = []
        self.unused: dict[str, str] = {}
        self._today = today

    @property
    def reach(self) -> int:
        """The last day that the used quotes cover."""
        return max((each.end for each in self.used), default=0)

    def knot(self, instrument: Instrument) -> int:
        return instrument.last_start if self.settings.interpolation in FORWARD_SCHEMES else instrument.pillar

    def take(self, instruments: Iterable[Instrument]) -> None:
        """Use each quote that has a pillar to itself. Of two that share one, the kind listed first wins."""
        for each in sorted(instruments, key=_order):
            rival = next((other for other in self.used if self._collide(each, other)), None)
            if rival is not None and self.settings.pillars is None:
                self.unused[each.key.text] = f"it shares its pillar with {rival.key.text}"
            elif len(self.used) >= MAX_QUOTES:
                self.unused[each.key.text] = f"a curve takes at most {MAX_QUOTES} quotes"
            else:
                self.used.append(each)

    def take_by_default(self, instruments: list[Instrument]) -> None:
        """Discount factors and deposits, then futures or else FRAs out to two years, then swaps."""
        self.take(each for each in instruments if each.key.kind in ("discount", "deposit"))
        self.take(self._strip(instruments))
        strip = [each for each in self.used if each.key.kind in ("future", "fra")]
        swaps = [each for each in instruments if each.key.kind == "swap"]
        if strip:
            first, last = min(each.start for each in strip), max(each.end for each in strip)
            name = "futures" if strip[0].key.kind == "future" else "FRA"
            reason = (
                f"it ends inside the {name} strip, which runs to {to_date(last)}, or within a month after it"
            )
            swaps = self._leave(swaps, [first < each.end <= add_months(last, 1) for each in swaps], reason)
        self.take(swaps)

    def extend_by_basis(self, instruments: list[Instrument], anchor: "Selection") -> None:
        """Use the basis swaps that carry this curve further, as far as the other curve is known."""
        if reach := self.reach:
            reason = f"the curve has other quotes to {to_date(reach)}"
            instruments = self._leave(
                instruments, [each.end <= add_months(reach, 1) for each in instruments], reason
            )
        limit = add_months(anchor.reach, 12) if anchor.reach else 0
        reason = f"{anchor.index.name} is not quoted as far"
        self.take(self._leave(instruments, [each.end > limit for each in instruments], reason))

    def _strip(self, instruments: list[Instrument]) -> list[Instrument]:
        spot = self.index.calendar.shift(self._today, self.index.spot_lag)
        limit = add_months(spot, _STRIP_MONTHS) + _STRIP_SLACK_DAYS
        strip = [each for each in instruments if each.key.kind in ("future", "fra")]
        strip = self._leave(strip, [each.end > limit for each in strip], "it ends more than two years ahead")
        futures = [each for each in strip if each.key.kind == "future"]
        if not futures:
            return strip
        self._leave(strip, [each.key.kind == "fra" for each in strip], "futures are used in place of FRAs")
        # Monthly and quarterly contracts are different markets, with pillars days apart.
        longest = max(futures, key=lambda each: each.end - each.start).key.end
        first = min(each.start for each in futures if each.key.end == longest)
        overlapping = [each.key.end != longest and each.end > first for each in futures]
        return self._leave(futures, overlapping, f"it overlaps the strip of {longest} futures")

    def _leave(self, instruments: list[Instrument], left: list[bool], reason: str) -> list[Instrument]:
        """List some as unused, and return the rest."""
        self.unused.update(
            (each.key.text, reason) for each, out in zip(instruments, left, strict=True) if out
        )
        return [each for each, out in zip(instruments, left, strict=True) if not out]

    def _collide(self, one: Instrument, other: Instrument) -> bool:
        if self.settings.interpolation in FORWARD_SCHEMES:
            return one.last_start == other.last_start
        # A late payment alone cannot hold a pillar: the rate must reach past the pillar before.
        return one.end <= other.pillar and other.end <= one.pillar


def _order(instrument: Instrument) -> tuple[int, int, str]:
    return _PRIORITY[instrument.key.kind], instrument.pillar, instrument.key.text
