"""Options on one curve with round dates, and market models with set parameters."""

import numpy as np

from core.models.discounts import Discounts
from core.models.kind import Claim
from core.models.option_flows import Fixed, Floating, OptionFlows
from core.models.settings import kind_of

YEARS = np.arange(0.0, 41.0)
CURVE = Discounts(YEARS, -YEARS * (0.032 - 0.012 * np.exp(-YEARS / 5)))
LMM = {
    "shift": 0.03,
    "short_volatility": 0.006,
    "long_volatility": 0.0065,
    "hump": 0.009,
    "decay": 0.5,
    "scale_0y": 0.8,
    "scale_2y": 1.05,
    "scale_5y": 1.1,
    "scale_10y": 1.0,
    "decorrelation": 0.3,
}
HJM = {
    "reversion_1": 0.03,
    "volatility_1": 0.008,
    "reversion_2": 0.5,
    "volatility_2": 0.007,
    "correlation_12": -0.6,
    "volatility_3": 0.012,
    "correlation_13": 0.1,
    "partial_correlation": -0.3,
}


def model(name, parameters, **settings):
    """The kind, and its parameters' values."""
    kind = kind_of(f"EUR-{name}")
    kind = kind(kind.Settings(**settings))
    return kind, np.array([parameters[each.name] for each in kind.parameters])


def bond(years):
    return np.exp(CURVE.log(np.asarray(years, float)))


def claim(product, spans, strike, sign=1.0, period=0.5, basis=0.0):
    """An option on each (start, end), with both legs paid every ``period``. ``basis`` lifts the index."""
    pays = [np.arange(start + period, end + 1e-9, period) for start, end in spans]
    owner, pay = np.repeat(np.arange(len(pays)), [len(each) for each in pays]), np.concatenate(pays)
    growth = bond(pay - period) / bond(pay) + basis * period
    expiry, ones = np.array(spans, float)[:, 0], np.ones(len(spans))
    floating = Floating(owner, pay - period, pay, pay, np.ones(len(pay)), growth)
    fixed = Fixed(owner, pay, np.full(len(pay), period), np.zeros(len(pay)))
    terms = (strike * ones, sign * ones, floating, fixed, product == "caps", False)
    return Claim(product, OptionFlows(expiry, 0 * ones, expiry, *terms), CURVE)


def caplets(first, end, strike, period=0.5, **terms):
    spans = [(start, start + period) for start in np.arange(first, end - 1e-9, period)]
    return claim("caps", spans, strike, period=period, **terms)


def european(expiry, term, strike, **terms):
    return claim("swaptions", [(expiry, expiry + term)], strike, **terms)


def bermudan(first, end, strike, **terms):
    return claim("bermudans", [(start, end) for start in np.arange(first, end - 1e-9)], strike, **terms)


def swap_values(option):
    floating, annuity = option.flows.legs(CURVE)
    return floating - option.flows.strike * annuity
