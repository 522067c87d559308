"""Discovers the indices that have tranche quotes, and chooses the quotes of each."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from core.credit.plan import CreditPlan, Pool
from core.dates.days import add_months, to_date
from core.errors import InputError
from core.market.credit_keys import Entity
from core.market.tranche_keys import TrancheKey

MAX_TRANCHE_QUOTES = 100  # of one index; a full real market has about 25
MAX_TRANCHE_YEARS = 31

_PREFERRED = ("upfront", "spread", "base_correlation")


@dataclass(frozen=True, eq=False)
class TranchePlan:
    """One index's tranches, ordered by maturity and detachment. ``curve`` names its own hazard curve.

    ``members`` names those of its constituents, if all have one.
    """

    entity: Entity
    pool: Pool
    coupon: float
    quotes: tuple[TrancheKey, ...]
    maturities: tuple[int, ...]
    curve: str | None
    members: tuple[str, ...]
    recovery_key: str | None
    unused: Mapping[str, str]

    @property
    def name(self) -> str:
        return f"{self.entity.name}-losses"

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(key.text for key in self.quotes)

    def spans_the_pool(self, maturity: int) -> bool:
        """Whether that maturity's tranches already imply the index."""
        reached = {0.0}
        for key, end in zip(self.quotes, self.maturities, strict=True):
            if end == maturity and (key.attach in reached or key.attach <= self.pool.lost):
                reached.add(key.detach)
        return 1.0 in reached


def plan_tranches(keys: Iterable[TrancheKey], credit: CreditPlan) -> dict[str, TranchePlan]:
    """By the index's name."""
    grouped: dict[str, list[TrancheKey]] = {}
    for key in sorted(keys, key=lambda key: (_PREFERRED.index(key.style), key.text)):
        grouped.setdefault(key.index, []).append(key)
    return {
        name: _planned(Entity(name, "SNRFOR", credit.currency), own, credit) for name, own in grouped.items()
    }


def _planned(entity: Entity, keys: list[TrancheKey], credit: CreditPlan) -> TranchePlan:
    pool, curve, members = credit.pool(entity.name), None, tuple[str, ...]()
    assert pool
    with suppress(InputError):
        curve = credit.curve_of(entity)
    with suppress(InputError):
        members = tuple(credit.curve_of(entity._replace(name=name)) for name in pool.members)
    unused, chosen = {}, dict[tuple[int, float, float], TrancheKey]()
    for key in keys:
        end = credit.settings.maturity(entity.name, key.term, credit.today)
        implied = key.style == "base_correlation"
        priced = [each for place, each in chosen.items() if place[:2] == (end, key.detach)]
        if not credit.today + 1 < end <= add_months(credit.today, 12 * MAX_TRANCHE_YEARS):
            unused[key.text] = f"its contract ends on {to_date(end)}"
        elif key.detach <= pool.lost + 1e-12 or key.attach >= pool.lost + pool.factor - 1e-12:
            unused[key.text] = "defaults have left nothing of it"
        elif rival := chosen.get((end, key.detach, key.attach)) or (implied and next(iter(priced), None)):
            unused[key.text] = f"{rival.text} comes first"
        elif implied and (curve is None or key.detach == 1):
            unused[key.text] = "a base correlation needs a quote of the index, and a detachment below 1"
        elif len(chosen) >= MAX_TRANCHE_QUOTES:
            unused[key.text] = f"the index has reached its limit of {MAX_TRANCHE_QUOTES} tranche quotes"
        else:
            chosen[end, key.detach, key.attach] = key
    return TranchePlan(
        entity,
        pool,
        credit.settings.coupon_of(entity.name),
        tuple(chosen[place] for place in sorted(chosen)),
        tuple(place[0] for place in sorted(chosen)),
        curve,
        members,
        None if curve else credit.recovery_key(entity),
        dict(sorted(unused.items())),
    )
