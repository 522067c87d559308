"""Discovers one currency's curves from its quote keys, and groups those that must be solved together."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from core.curves.candidates import Instrument, date_quotes
from core.curves.interpolation import FORWARD_SCHEMES, CurveShape
from core.curves.listed import FutureTerms, Listed, listed_futures
from core.curves.selection import Selection
from core.curves.settings import CurveSettings
from core.errors import InputError
from core.instruments.context import FlowContext
from core.instruments.convexity import Convexity
from core.instruments.dating import parse_when
from core.instruments.quoted import quoted_indices
from core.instruments.resolve import Resolver
from core.market.conventions import Conventions, Index
from core.market.fixings import Fixings
from core.market.keys import QuoteKey

MOST_UNUSED = 1000  # quotes that one object lists and reprices, so that its message fits one record

_DEFAULT = CurveSettings()


@dataclass(frozen=True)
class CurvePlan:
    """One curve before it is solved. ``problem`` says why it cannot be, if that is known already.

    ``left_out`` holds those of the ``unused`` quotes that can be priced on it.
    """

    shape: CurveShape
    instruments: tuple[Instrument, ...]
    unused: Mapping[str, str]
    problem: str | None
    left_out: tuple[Instrument, ...] = ()
    settings: CurveSettings = _DEFAULT

    @property
    def needs(self) -> frozenset[str]:
        """The other curves that its quotes read."""
        if self.problem:
            return frozenset()
        names = {index.name for each in self.instruments for index in each.indices}
        return frozenset((names | {self.shape.discount}) - {self.shape.name})


@dataclass(frozen=True, eq=False)
class MarketPlan:
    """A currency's curves in groups, each after those that it reads. ``unused`` holds quotes of no curve.

    ``listed`` holds the futures that have a live quote, by the key that prices each.
    """

    currency: str
    conventions: Conventions
    groups: tuple[tuple[CurvePlan, ...], ...]
    context: FlowContext
    unused: Mapping[str, str]
    listed: Mapping[str, Listed] = field(default_factory=dict)

    @cached_property
    def future_keys(self) -> dict[FutureTerms, str]:
        """The key that prices each of the ``listed`` contracts."""
        return {each.terms: key for key, each in self.listed.items()}

    @property
    def usual_discount(self) -> str | None:
        """For what has no index of its own. With no overnight curve, it is the one that reaches furthest."""
        shapes = [each.shape for group in self.groups for each in group if each.instruments]
        ranked = sorted((each.knots[-1], each.name) for each in shapes if each.has_discount_factors)
        return self.context.discount or (ranked[-1][1] if ranked else None)


def plan_curves(
    currency: str,
    keys: Iterable[QuoteKey],
    today: int,
    fixings: Fixings,
    resolver: Resolver,
    settings: Mapping[str, CurveSettings],
    failed: Collection[str] = (),
) -> MarketPlan:
    """Plan the curves of a currency's keys. No curve will rely on one named in ``failed``."""
    selections: dict[str, Selection] = {}

    def selection(index: Index) -> Selection:
        if index.name not in selections:
            selections[index.name] = Selection(index, settings.get(index.name, _DEFAULT), today)
        return selections[index.name]

    quotes, claimed, homeless = _identify(keys, resolver, settings)
    instruments, unusable = date_quotes(quotes, resolver, FlowContext(today, fixings, quoting=True))
    for key, reason in unusable.items():
        selection(claimed.get(key) or quotes[key][0]).unused[key.text] = reason
    offered: dict[Index, list[Instrument]] = {}
    basis: list[Instrument] = []
    for each in instruments:
        owner = claimed.get(each.key) or each.indices[0]
        if any(selection(index).settings.excludes(each.key.text) for index in (owner, *each.indices)):
            selection(owner).unused[each.key.text] = "the config excludes it"
        elif each.key.kind == "basis" and each.key not in claimed:
            basis.append(each)
        elif selection(owner).settings.quotes is not None and each.key not in claimed:
            selection(owner).unused[each.key.text] = "it is not among the config's quotes for this curve"
        else:
            offered.setdefault(owner, []).append(each)
    for index, own in offered.items():
        chosen = selection(index)
        (chosen.take_by_default if chosen.settings.quotes is None else chosen.take)(own)
    _share_out_basis(basis, selections, failed)

    ordered = [
        selections[name] for name in sorted(selections) if selections[name].used or selections[name].unused
    ]
    ranked = resolver.conventions.discount_indices(currency) if ordered else []
    ranked = [name for name in ranked if name in selections and selections[name].used]
    context = FlowContext(
        today,
        fixings,
        discount=next((name for name in ranked if name not in failed), None),
        discount_by_index={name: each.discount for name, each in settings.items() if each.discount},
        convexity={
            name: Convexity(each.convexity_volatility, each.convexity_reversion)
            for name, each in settings.items()
            if each.convexity_volatility
        },
    )
    plans, dated = [], {each.key.text: each for each in instruments}
    for chosen in ordered:
        # A failed discount curve is still tried as it would be if it worked.
        best = next((name for name in ranked if name not in failed or name == chosen.index.name), None)
        discount = replace(context, discount=best).index_discount(chosen.index)
        plans.append(_finish(chosen, today, discount, dated))
    used = {each.key for plan in plans for each in plan.instruments}

    def rank(key: QuoteKey) -> int:
        return 0 if key in used else 1 + settings.get(quotes[key][0].name, _DEFAULT).excludes(key.text)

    listed = listed_futures(quotes, rank, resolver, context)
    return MarketPlan(currency, resolver.conventions, _grouped(plans), context, homeless, listed)


def _identify(
    keys: Iterable[QuoteKey], resolver: Resolver, settings: Mapping[str, CurveSettings]
) -> tuple[dict[QuoteKey, tuple[Index, ...]], dict[QuoteKey, Index], dict[str, str]]:
    """Each key's indices, the curve that a config gives it to, and the keys of no known index."""
    quotes, claimed, homeless = {}, {}, {}
    for key in sorted(keys, key=lambda key: key.text):
        names = [name for name, each in settings.items() if name[:3] == key.currency and each.lists(key.text)]
        claimants = [resolver.conventions.index(name) for name in names]
        try:
            # A config may put a deposit of any term on a curve, as its short end.
            own = (claimants[0],) if claimants and key.kind == "deposit" else None
            quotes[key] = own or quoted_indices(key, resolver.conventions)
        except InputError as error:
            homeless[key.text] = str(error)
            continue
        if owner := next((index for index in claimants if index in quotes[key]), None):
            claimed[key] = owner
    return quotes, claimed, homeless


def _share_out_basis(
    basis: list[Instrument], selections: dict[str, Selection], failed: Collection[str]
) -> None:
    """A basis swap builds whichever of its two curves the other quotes leave shorter."""
    waiting = dict(selections)
    while basis:
        anchor = waiting.pop(max(sorted(waiting), key=lambda name: (name not in failed, waiting[name].reach)))
        linked = [each for each in basis if anchor.index in each.indices]
        basis = [each for each in basis if anchor.index not in each.indices]
        for other in waiting.values():
            own = [each for each in linked if other.index in each.indices]
            if other.settings.quotes is not None:
                other.unused.update(
                    (each.key.text, "it is not among the config's quotes for this curve") for each in own
                )
            elif own:
                other.extend_by_basis(own, anchor)


def _finish(selection: Selection, today: int, discount: str, dated: Mapping[str, Instrument]) -> CurvePlan:
    settings = selection.settings
    used = tuple(sorted(selection.used, key=selection.knot))
    knots = [selection.knot(each) for each in used]
    problem = None
    if not used:
        problem = "none of its quotes can be used"
    elif settings.interpolation in FORWARD_SCHEMES and discount == selection.index.name:
        problem = (
            f"{settings.interpolation} interpolation needs another curve to discount on, and there is none"
        )
    elif settings.pillars is not None:
        wanted = (parse_when("pillars", text) for text in settings.pillars)
        days = {
            each if isinstance(each, int) else selection.index.calendar.advance(today, each, "following")
            for each in wanted
        }
        knots = [*sorted(day for day in days if today < day < knots[-1]), knots[-1]]
        if len(knots) > len(used):
            problem = f"it has {len(knots)} pillars but only {len(used)} quotes"
    shape = CurveShape(selection.index, settings.interpolation, today, tuple(knots), discount)
    unused = dict(sorted(selection.unused.items()))
    left_out = tuple(dated[key] for key in unused if key in dated)[:MOST_UNUSED]
    return CurvePlan(shape, used, unused, problem, left_out, settings)


def _grouped(plans: list[CurvePlan]) -> tuple[tuple[CurvePlan, ...], ...]:
    """Curves that read one another, directly or not, form one group."""
    reads = {plan.shape.name: {plan.shape.name, *plan.needs} for plan in plans}
    for middle in reads:
        for names in reads.values():
            if middle in names:
                names |= reads[middle]
    groups: dict[frozenset[str], list[CurvePlan]] = {}
    for plan in sorted(plans, key=lambda plan: len(reads[plan.shape.name])):
        groups.setdefault(frozenset(reads[plan.shape.name]), []).append(plan)
    return tuple(map(tuple, groups.values()))
