"""Keeps the nodes of bonds and fitted curves in step with the quotes and the date."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from core.bonds.analytics import curves_read
from core.bonds.keys import price_key
from core.bonds.targets import BondTargets
from core.bonds.terms import Security
from core.curves.candidates import date_quotes
from core.curves.settings import matches
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.fitted.settings import Fitting
from core.fitted.targets import IndexTargets, live_curves
from core.instruments.context import FlowContext
from core.instruments.quoted import quoted_indices
from core.market.conventions import Index
from core.market.keys import QuoteKey
from streamer.engine.families.bonds.fit_node import Chosen, FitNode
from streamer.engine.families.bonds.price_nodes import PriceNode, TableNode, untradable
from streamer.engine.families.planner import FamilyPlanner, Site
from streamer.engine.graph.node import Node

_EXCLUDED = "the config excludes it"


class BondPlanner(FamilyPlanner):
    assets = ("bonds", "rates")

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._bonds: dict[str, Security] = site.config.sections.get("bonds", {})
        self._fits: dict[str, Fitting] = site.config.sections.get("fitted_curves", {})
        self._members = {name: self._matched(fit) for name, fit in self._fits.items()}

    def nodes(self) -> Iterator[Node[Any]]:
        market, stale_after = self.site.market, self.site.config.stale_after
        quoted: dict[str, dict[str, Security]] = {}
        for name, bond in self._bonds.items():
            if price_key(name) in market.quotes.values:
                quoted.setdefault(bond.currency, {})[name] = bond
                yield PriceNode(price_key(name), market.today, stale_after.bonds)
        for currency, bonds in quoted.items():
            context = self._context(currency)
            curves = self.site.objects.curve_nodes(currency, curves_read(bonds.values(), context))
            yield TableNode(currency, bonds, context, curves, stale_after.bonds)
        for fit in self._fits.values():
            chosen = self._rates(fit) if fit.settings.index else self._prices(fit)
            curves = self.site.objects.curve_nodes(fit.currency, chosen.needs)
            yield FitNode(
                fit,
                chosen,
                market.today,
                curves,
                stale_after.rates if fit.settings.index else stale_after.bonds,
            )

    def _context(self, currency: str) -> FlowContext:
        rates, market = self.site.rates, self.site.market
        known = currency in rates.currencies
        return rates.market_plan(currency).context if known else FlowContext(market.today, market.fixings)

    def _matched(self, fit: Fitting) -> list[str]:
        """The ids of a fit's bonds, by maturity. A pattern that matches none is a slip of the pen."""
        own = [name for name, bond in self._bonds.items() if bond.currency == fit.currency]
        for pattern in (*fit.settings.bonds, *fit.settings.exclude) if fit.settings.bonds else ():
            if not any(matches(name, (pattern,)) for name in own):
                raise InputError(
                    f"fitted_curves.{fit.name}: no {fit.currency} bond matches {shown(pattern)}; "
                    "give its terms under [bonds.<id>]"
                )
        chosen = (name for name in own if matches(name, fit.settings.bonds))
        return sorted(chosen, key=lambda name: (self._bonds[name].maturity, name))

    def _prices(self, fit: Fitting) -> Chosen:
        context, shortest = self._context(fit.currency), Tenor.parse(fit.settings.shortest)
        used, unused = {}, {}
        for name in self._members[fit.name]:
            bond, key = self._bonds[name], price_key(name)
            if matches(name, fit.settings.exclude):
                unused[key] = _EXCLUDED
            elif bond.index:
                unused[key] = "a floating bond's price says little of a curve"
            elif why := untradable(bond, context.today):
                unused[key] = why
            elif bond.maturity < bond.calendar.advance(context.today, shortest, "unadjusted"):
                unused[key] = f"it matures within {shortest}"
            elif key not in self.site.market.quotes.values:
                unused[key] = "it has no quote"
            else:
                used[name] = bond
        return Chosen(tuple(map(price_key, used)), unused, (), lambda _: BondTargets(used, context))

    def _rates(self, fit: Fitting) -> Chosen:
        site, settings, context = self.site, fit.settings, self._context(fit.currency)
        index, unused = site.config.conventions.index(str(settings.index)), {}
        if settings.quotes is not None:
            quoting = FlowContext(context.today, context.fixings, quoting=True)
            instruments, unusable = date_quotes(self._listed(index, settings.quotes), site.resolver, quoting)
            unused = {key.text: why for key, why in unusable.items()}
        else:
            groups = (
                site.rates.market_plan(fit.currency).groups if fit.currency in site.rates.currencies else ()
            )
            plans = (plan for group in groups for plan in group if plan.shape.name == index.name)
            instruments = [each for plan in plans for each in plan.instruments]
        unused |= {
            each.key.text: _EXCLUDED for each in instruments if matches(each.key.text, settings.exclude)
        }
        used = sorted(
            (each for each in instruments if each.key.text not in unused),
            key=lambda each: (each.pillar, each.key.text),
        )
        return Chosen(
            tuple(each.key.text for each in used),
            dict(sorted(unused.items())),
            live_curves(index, used, context),
            partial(IndexTargets, index, used, context, site.resolver),
        )

    def _listed(self, index: Index, patterns: tuple[str, ...]) -> dict[QuoteKey, tuple[Index, ...]]:
        """The index's quotes among them. A deposit of any term may serve as its short end."""
        found: dict[QuoteKey, tuple[Index, ...]] = {}
        for key in self.site.market.quotes.live(QuoteKey.asset, index.currency):
            with suppress(InputError):  # the currency lists a key of no known index as unused
                if matches(key.text, patterns):
                    indices = (
                        (index,)
                        if key.kind == "deposit"
                        else quoted_indices(key, self.site.config.conventions)
                    )
                    found |= {key: indices} if index in indices else {}
        return found
