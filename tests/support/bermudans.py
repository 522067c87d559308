"""Bermudans as the models get them, the paper's markets, and the same trades in QuantLib."""

import msgspec
import numpy as np
import QuantLib as ql

from core.instruments.resolve import Resolver
from core.models.claims import Claims
from core.models.discounts import Discounts
from core.models.settings import kind_of
from core.models.trees.induction import Induction, lattice_for
from core.models.trees.rights import Bonds, Right, Spreads
from streamer.trade_types import TRADE_TYPES, resolved
from tests.support.markets import CONVENTIONS, SIX
from tests.support.options import peer_option
from tests.support.quantlib import to_ql

YEARS = np.arange(12 * 32 + 1) / 32
TABLE_1 = Discounts(YEARS, -YEARS * (0.03 + 0.001 * YEARS))
LOW_RATES = Discounts(YEARS, -YEARS * (0.0015 + 0.00235 * YEARS))


def bermudan(trade_id="B1", **terms):
    """A 5x10 receiver: it can be exercised after each of five years, into a swap that ends after ten."""
    usual = {"book": "vol", "type": "bermudan", "index": SIX, "side": "buy", "option": "receiver"}
    dates = {"expiry": "2027-06-15", "start": "2027-06-17", "last_expiry": "2031-06-13", "end": "2036-06-17"}
    trade = {"id": trade_id, **usual, "notional": 1e7, "strike": 0.03, **dates, **terms}
    return {name: value for name, value in trade.items() if value is not None}


def spread_option(trade_id="X1", **terms):
    usual = {"book": "vol", "type": "spread_option", "index": SIX, "side": "buy", "option": "call"}
    return {"id": trade_id, **usual, "notional": 1e8, "strike": 0.001, "expiry": "2028-06-15", **terms}


def position(trade):
    return resolved(msgspec.convert(trade, TRADE_TYPES[trade["type"]]), Resolver(CONVENTIONS), {})


def kind(name, **settings):
    own = kind_of(f"EUR-{name}")
    return own(own.Settings(**settings))


def tree(**settings):
    return kind("spread-tree", **{"spread_shape": "lognormal", **settings})


def model_value(curves, trade, model, *values):
    return Claims(position(trade), curves).value(model, np.array(values, float))


def on_tree(dynamics, curve, right):
    return Induction(lattice_for(dynamics, curve, [right]), right)


def annual_receiver(exercises, end, strike, curve=LOW_RATES, spread=0.005):
    """The paper's Bermudan on 100, first exercised after a year."""
    starts, last = np.arange(1.0, end), np.minimum(np.arange(end - 1), exercises - 1)
    first, paid = (100 * np.exp(curve.log(each)) for each in (starts, starts + 1))
    return Right(
        np.arange(1.0, exercises + 1),
        Bonds(np.append(last, last), np.append(starts, starts + 1), np.append(-first, (1 + strike) * paid)),
        Spreads(last, starts, starts + 1, starts + 1, -paid, np.full(end - 1, spread)),
    )


def peer_bermudan(market, trade):
    """Without an engine. It can be exercised two business days before each fixed period."""
    starts = list(market.schedule(trade, "1Y"))[:-1]
    days = [ql.TARGET().advance(each, -2, ql.Days) for each in starts]
    days = [each for each in days if each <= to_ql(trade.get("last_expiry", trade["end"]))]
    return ql.Swaption(
        peer_option(market, trade | {"type": "swaption"}).underlying(), ql.BermudanExercise(days)
    )
