"""Collects the flows of linked trades, and lays them out over atoms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, Sparse, sparse
from core.curves.group import BASIS_POINT
from core.inflation.atoms import INDEX, WIDTH, Exchanges, Net, column, merged
from core.inflation.gaussian import Gaussian, Price, Reading
from core.inflation.position import Linkage
from core.inflation.references import History, observed, reference
from core.inflation.three_factor import ACCOUNT
from core.inflation.three_factor import INDEX as LOG_INDEX
from core.instruments.context import FlowContext

# What a flow counts towards. The annuity is the value's derivative by the trade's rate. The last is what a
# bond's price is a share of, or an option's underlying.
VALUE, FEE, ANNUITY, QUOTED = range(4)
ROLES = 4

VOL_STEP = 1e-8  # vega is a difference over this; convexities and variances are quadratic in the vols
_STEPS = BASIS_POINT / VOL_STEP


class Level(NamedTuple):
    """One level for each flow. A fixed one is in ``known``, and has no point; for the others that is 1."""

    source: int
    points: Ints
    known: Floats
    price: Price

    def powered(self, power: int) -> Price:
        return self.price._replace(reading=self.price.reading._replace(power=float(power)))


class Flows(NamedTuple):
    """``amounts`` times the levels ``above``, over those ``below``. ``trades`` are rows of the sheet."""

    trades: Ints
    pay: Ints
    amounts: Floats
    above: Sequence[Level] = ()
    below: Sequence[Level] = ()

    def prices(self) -> list[Price]:
        return [*(each.powered(1) for each in self.above), *(each.powered(-1) for each in self.below)]


class Model(NamedTuple):
    """A model's state, and the same with the vols that its vega is for up by ``VOL_STEP``."""

    state: Gaussian
    bumped: Gaussian


class Laid(NamedTuple):
    """``matrix`` is (roles times trades, atoms), and ``holders`` the trade of each of the net's options."""

    net: Net
    matrix: Sparse
    holders: Ints


class Sheet:
    """``errors`` says, by row, why a trade has no price. Its flows are then left out."""

    def __init__(self, count: int, context: FlowContext) -> None:
        self.today = context.today
        self.fixings = context.fixings
        self.errors: dict[int, str] = {}
        self._count = count
        self._histories: dict[str, History] = {}
        none = np.empty(0, np.int64)
        self._entries = [(none, np.empty((0, WIDTH), np.int64), np.empty((3, 0)))]
        self._options: list[tuple[Ints, Exchanges]] = []
        self._size = 0

    def ahead(self, days: Ints) -> Ints:
        """Days from today, as a model counts them."""
        return np.maximum(days - self.today, 0)

    def level(self, linkage: Linkage, trades: Ints, days: Ints, given: Floats | None = None) -> Level:
        """The domestic reference index of each day, unless a level above zero is ``given``."""
        name = linkage.name
        if name not in self._histories:
            self._histories[name] = History.on(self.today, name, self.fixings.monthly(name))
        history, references = self._histories[name], reference(days, linkage.lag, linkage.interpolated)
        known = history.fixed(references)
        known = known if given is None else np.where(given > 0, given, known)
        unknown, lacking = np.isnan(known), history.lacking(references)
        for row in np.flatnonzero(unknown & (lacking >= 0)).tolist():
            self.errors.setdefault(int(trades[row]), history.missing(int(lacking[row])))
        reading = Reading(LOG_INDEX, unknown * self.ahead(observed(references)))
        price = Price(reading, [Reading(ACCOUNT, self.ahead(days), -1.0)])
        return Level(INDEX, unknown * references, np.where(unknown, 1.0, known), price)

    def add(self, role: int, flows: Flows, model: Model | None = None, credit: Floats | float = 1.0) -> None:
        """With a ``model``, the flows carry its convexity. ``credit`` discounts them beyond the curve."""
        amounts = self._multiples(flows)
        convexity = np.zeros((2, 1))
        if model and len(amounts):
            paid = Reading(ACCOUNT, self.ahead(flows.pay), -1.0)
            convexity = np.array([state.convexity(flows.prices(), paid) for state in model])
        value = amounts * credit * np.exp(convexity[0])
        self._enter(role, flows, np.array([value, value * _STEPS * (convexity[1] - convexity[0]), amounts]))

    def option(self, received: Flows, given: Flows, sign: Floats, expiry: Ints, model: Model) -> None:
        """The right to exchange two flows of one day. Each must be the payoff of a traded asset."""
        readings = [price.reading for price in received.prices()]
        readings += [each._replace(power=-each.power) for each, _ in given.prices()]
        deviation, bumped = (np.sqrt(state.variance(readings, self.ahead(expiry))) for state in model)
        atoms = np.array([self._enter(VALUE, each, np.zeros((3, len(sign)))) for each in (received, given)])
        amounts = np.array([self._multiples(received), self._multiples(given)])
        self._options.append(
            (received.trades, Exchanges(atoms, amounts, deviation, _STEPS * (bumped - deviation), sign))
        )

    def fees(self, trades: Ints, days: Ints, fees: Floats) -> None:
        due = (fees != 0) & (days > self.today)
        self.add(FEE, Flows(trades[due], days[due], -fees[due]))

    def finish(self) -> Laid:
        places, rows, amounts = zip(*self._entries, strict=True)
        priced = np.ones(self._count, bool)
        priced[list(self.errors)] = False
        kept = priced[np.concatenate(places) % self._count]
        place, amount = np.concatenate(places)[kept], np.concatenate(amounts, axis=1)[:, kept]
        distinct, atoms = merged(np.concatenate(rows)[kept])
        worth = place < (FEE + 1) * self._count
        summed = np.array([np.bincount(atoms, each * worth, len(distinct)) for each in amount], float)
        holders = np.concatenate([np.empty(0, np.int64), *(trades for trades, _ in self._options)])
        options = Exchanges.joined([each for _, each in self._options]).only(priced[holders])
        options = options._replace(atoms=atoms[(np.cumsum(kept) - 1)[options.atoms]])
        matrix = sparse(amount[0], place, atoms, (ROLES * self._count, len(distinct)))
        return Laid(Net(distinct, summed, options), matrix, holders[priced[holders]])

    def _multiples(self, flows: Flows) -> Floats:
        amounts = flows.amounts
        for level in flows.above:
            amounts = amounts * level.known
        for level in flows.below:
            amounts = amounts / level.known
        return amounts

    def _enter(self, role: int, flows: Flows, amounts: Floats) -> Ints:
        """Returns the new entries' numbers."""
        rows = np.zeros((len(flows.pay), WIDTH), np.int64)
        rows[:, 0] = flows.pay
        for power, levels in ((1, flows.above), (-1, flows.below)):
            for level in levels:
                rows[:, column(level.source, power)] = level.points
        self._entries.append((role * self._count + flows.trades, rows, amounts))
        self._size += len(rows)
        return np.arange(self._size - len(rows), self._size)
