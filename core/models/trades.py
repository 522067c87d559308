"""Trades that name a model. The slow lane values them; between its results, their ladders carry them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from core.arrays import Floats
from core.dates.days import to_date
from core.errors import InputError, shown, some
from core.instruments.catalogue import AnyPosition
from core.instruments.context import FlowContext
from core.instruments.option_terms import OptionPosition
from core.models.kind import Product
from core.models.settings import kind_of
from core.models.valued import Valued, ValuedTrade
from core.portfolio.cash import cash_due
from core.portfolio.family import FamilyPosition, Grouped
from core.portfolio.values import BookValue, Markets, Note, TradeValues, furthest


class ModelledPosition(FamilyPosition, frozen=True, kw_only=True):
    """``options`` is one cap or swaption, or a Bermudan's swaptions in order of expiry.

    The first one's fee counts. ``version`` tells an amended trade from the one that was valued.
    """

    curved = True

    model: str
    product: Product
    options: tuple[OptionPosition, ...]
    version: int = 0

    def __post_init__(self) -> None:
        if self.product not in (products := kind_of(self.model).products):
            raise InputError(f"{self.model} values {' and '.join(products)}, but no {self.product}")
        if any(each.par_yield for each in self.options):
            raise InputError("a model values a swaption on its swap's own value; use collateralized_cash")

    @classmethod
    def compile(cls, positions: Sequence[Self], context: FlowContext) -> "_Carried":
        by_model: dict[str, list[ModelledPosition]] = {}
        for each in positions:
            by_model.setdefault(each.model, []).append(each)
        return _Carried([_Group(model, own) for model, own in by_model.items()])


def model_name(currency: str, text: str) -> str:
    """The full name of a trade's ``model``, which may leave out the currency."""
    prefixed = text[3:4] == "-" and text[:3].isupper()
    if prefixed and text[:3] != currency:
        raise InputError(f"the trade is in {currency}, and its model {shown(text)} is not")
    name = text if prefixed else f"{currency}-{text}"
    try:
        kind_of(name)
    except InputError as error:
        raise InputError(f"unknown model {shown(text)}: {error}") from None
    return name


def on_model(position: AnyPosition, text: str) -> AnyPosition | ModelledPosition:
    """A model that keeps the curves gives a linear trade the curves' own value, so that stays as it is."""
    model = model_name(position.currency, text)
    if isinstance(position, OptionPosition):
        return ModelledPosition(
            id=position.id,
            book=position.book,
            currency=position.currency,
            model=model,
            product=position.product,
            options=(position,),
        )
    kind = kind_of(model)
    if not kind(kind.Settings()).keeps_curves:
        raise InputError(f"{model} does not give back today's curves, so it values options only")
    return position


def valuation_name(model: str) -> str:
    """Of the node that values a model's trades."""
    return f"{model}/trades"


class _Found(NamedTuple):
    """``rows`` are the places in ``valued`` of the trades that have a price."""

    valued: Valued | None
    rows: dict[str, int]
    errors: dict[str, str]


class _Group:
    """A book's trades on one model."""

    def __init__(self, model: str, positions: list[ModelledPosition]) -> None:
        self.positions = positions
        self._model = model
        self._found = _Found(None, {}, {})

    def found(self, markets: Markets) -> _Found:
        valued: Valued | None = markets.objects.result(valuation_name(self._model))
        if valued is None or valued is not self._found.valued:
            trades, waiting = valued.trades if valued else {}, self._waiting(markets)
            rows, errors = {}, {}
            for each in self.positions:
                trade = trades.get(each.id)
                if trade is None or trade.version != each.version or trade.error:
                    errors[each.id] = trade.error if trade and trade.version == each.version else waiting
                else:
                    rows[each.id] = trade.row
            self._found = _Found(valued, rows, errors)
        return self._found

    def value(self, markets: Markets) -> BookValue:
        (valued, rows, errors), curves = self.found(markets), markets.curves
        sources, nothing = (
            frozenset([self._model, valuation_name(self._model)]),
            np.zeros(len(curves.keys_used)),
        )
        value = BookValue(0.0, nothing, nothing, len(self.positions), errors, {}, {}, (), sources)
        if valued is None or not rows:
            return value
        trades, chosen = [valued.trades[each] for each in rows], list(rows.values())
        ladder, hedges = valued.rates.risk(chosen, curves.keys_used).sum(axis=1)
        last_days = furthest(*(each.last_days for each in trades))
        return value._replace(
            pv=float(valued.carried(markets)[chosen].sum()),
            sources=sources.union(valued.vols),
            ladder=ladder,
            hedges=hedges,
            estimated={
                name: each.estimated for name, each in zip(rows, trades, strict=True) if each.estimated
            },
            last_days={name: day for name, day in last_days.items() if name in curves},
            discount_curves={each.discount for each in trades},
            risks=valued.vega(chosen),
            notes=tuple(self._notes(markets, valued, dict(zip(rows, trades, strict=True)))),
            standard_error=float(valued.standard_errors[chosen].sum()),
        )

    def trade_values(self, markets: Markets) -> TradeValues:
        (valued, rows, errors), ids = self.found(markets), [each.id for each in self.positions]

        def column(values: Floats | None) -> Floats:
            return np.array(
                [values[rows[each]] if values is not None and each in rows else np.nan for each in ids]
            )

        simulated = (
            {"standard_error": column(valued.standard_errors)}
            if valued and valued.standard_errors.any()
            else {}
        )
        pv, par = map(column, (valued.carried(markets), valued.par) if valued else (None, None))
        return TradeValues(ids, pv, par, list(map(errors.get, ids)), extra=simulated)

    def _waiting(self, markets: Markets) -> str:
        objects, model = markets.objects, self._model
        if objects.result(model) is not None:
            return f"it awaits its first valuation by {model}"
        if objects.failure(model) == f"there is no {model}":
            return f"there is no model {model}: it needs its table under [models], and vols to be fitted to"
        return objects.failure(model)

    def _notes(self, markets: Markets, valued: Valued, trades: dict[str, ValuedTrade]) -> list[Note]:
        notes, oldest = [], min(trades.values(), key=lambda each: each.market)
        current = valued.fit_is_current and markets.objects.is_current(valuation_name(self._model))
        if not (current and oldest.market == valued.market):
            when = "an earlier market" if oldest.day == markets.curves.context.today else to_date(oldest.day)
            notes.append(
                Note("lagging_model", f"{self._model}: its trades are carried by their ladders from {when}")
            )
        if not valued.keeps_curves:
            notes.append(
                Note("fit_failed", f"{self._model} values its trades on its own curve, not on today's")
            )
        if expired := [name for name, each in trades.items() if each.expired]:
            detail = f"past expiry and valued at zero until `exercised` is set: {some(sorted(expired))}"
            notes.append(Note("expired_option", detail))
        return notes


class _Carried(Grouped[_Group]):
    def cash_due(self, markets: Markets, until: int) -> float:
        priced = (
            each for group in self.groups for each in group.positions if each.id in group.found(markets).rows
        )
        paying = [each.options[0] if each.product == "caps" else each.options[0].fee for each in priced]
        return sum(cash_due(paying, markets, until).values())
