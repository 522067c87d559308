"""The same markets and trades in QuantLib, by its own conventions: the oracle, and the benchmark's peer."""

from datetime import date

import QuantLib as ql

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
ROLLS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}
CURVES = {
    "log_linear": ql.PiecewiseLogLinearDiscount,
    "linear_zero": ql.PiecewiseLinearZero,
    "cubic_log_discount": ql.PiecewiseNaturalLogCubicDiscount,
}
_INDICES = {
    "EUR-ESTER": ql.Estr,
    "EUR-EURIBOR-6M": ql.Euribor6M,
    "EUR-EURIBOR-3M": ql.Euribor3M,
    "USD-SOFR": ql.Sofr,
    "GBP-SONIA": ql.Sonia,
}
_DISCOUNT = {"EUR": "EUR-ESTER", "USD": "USD-SOFR", "GBP": "GBP-SONIA"}
_PAYMENT_LAG = {"EUR-ESTER": 1, "USD-SOFR": 2}


def to_ql(when):
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return ql.Date(when.day, when.month, when.year)


class Market:
    """Bootstraps every quote. QuantLib's date and fixings are global, so use one market at a time."""

    def __init__(self, today, quotes, interpolation="log_linear"):
        ql.IndexManager.instance().clearHistories()
        ql.Settings.instance().evaluationDate = self.today = to_ql(today)
        self.quotes = {key: ql.SimpleQuote(value) for key, value in quotes.items()}
        self.curves = {name: ql.RelinkableYieldTermStructureHandle() for name in _INDICES}
        self.indices = {name: make(self.curves[name]) for name, make in _INDICES.items()}
        self._engines = {
            each: ql.DiscountingSwapEngine(self.curves[name]) for each, name in _DISCOUNT.items()
        }
        helpers = {}
        for key, quote in self.quotes.items():
            name, helper = self._helper(key.split("/"), ql.QuoteHandle(quote))
            helpers.setdefault(name, []).append(helper)
        for name, own in helpers.items():
            curve = CURVES[interpolation](self.today, own, ql.Actual365Fixed())
            curve.enableExtrapolation()
            self.curves[name].linkTo(curve)

    def fix(self, fixings):
        for name, series in fixings.items():
            self.indices[name].addFixings([to_ql(each) for each in series], list(series.values()))

    def swap(self, trade):
        """A swap or basis swap whose first leg is the fixed one, or the one with the spread."""
        if trade["type"] == "basis_swap":
            first = self._floating(trade, trade["index"], trade.get("spread", 0.0))
            second = self._floating(trade, trade["other_index"], 0.0)
        else:
            name = trade["index"]
            usual = "30/360" if "EURIBOR" in name else "ACT/365F" if name == "GBP-SONIA" else "ACT/360"
            schedule = self.schedule(trade, trade.get("fixed_frequency", "1Y"))
            first = ql.FixedRateLeg(
                schedule,
                DAY_COUNTS[trade.get("fixed_day_count", usual)],
                _notionals(trade, schedule),
                [trade["rate"]],
                paymentLag=_payment_lag(trade),
            )
            second = self._floating(trade, name, trade.get("spread", 0.0))
        pays = trade["side"] == "pay"
        swap = ql.Swap([first, second], [pays, not pays])
        swap.setPricingEngine(self._engines[trade["index"][:3]])
        return swap

    def fra(self, trade):
        position = ql.Position.Long if trade["side"] == "pay" else ql.Position.Short
        start = ql.TARGET().adjust(to_ql(trade["start"]), ql.ModifiedFollowing)
        terms = (start, position, trade["rate"], trade["notional"], self.curves["EUR-ESTER"])
        return ql.ForwardRateAgreement(self.indices[trade["index"]], *terms)

    def _floating(self, trade, name, spread):
        index = self.indices[name]
        overnight = isinstance(index, ql.OvernightIndex)
        schedule = self.schedule(trade, trade.get("float_frequency", "1Y") if overnight else name[-2:])
        terms = {"spreads": [spread], "paymentLag": _payment_lag(trade)}
        if not overnight:
            return ql.IborLeg(_notionals(trade, schedule), schedule, index, **terms)
        method = ql.RateAveraging.Simple if trade.get("averaging") == "average" else ql.RateAveraging.Compound
        return ql.OvernightLeg(_notionals(trade, schedule), schedule, index, averagingMethod=method, **terms)

    def schedule(self, trade, frequency):
        roll = ROLLS[trade.get("roll", "modified_following")]
        rule = ql.DateGeneration.Forward if trade.get("stub") == "short_back" else ql.DateGeneration.Backward
        calendar = self.indices[trade["index"]].fixingCalendar()
        span = to_ql(trade["start"]), to_ql(trade["end"])
        return ql.Schedule(*span, ql.Period(frequency), calendar, roll, roll, rule, False)

    def _helper(self, parts, quote):
        discount = self.curves["EUR-ESTER"]
        match parts:
            case ["MM", _, currency, tag, "0D", "1D"]:
                name = f"{currency}-{tag}"
                return name, ql.DepositRateHelper(quote, _INDICES[name]())
            case ["IR_SWAP", _, currency, tag, start, "1D", term]:
                name = f"{currency}-{tag}"
                terms = {"paymentLag": _PAYMENT_LAG.get(name, 0), "endOfMonth": False}
                terms["telescopicValueDates"] = True
                return name, ql.OISRateHelper(
                    int(start[0]), ql.Period(term), quote, _INDICES[name](), **terms
                )
            case ["MM", _, "EUR", "2D", tenor]:
                name = f"EUR-EURIBOR-{tenor}"
                return name, ql.DepositRateHelper(quote, _INDICES[name]())
            case ["FRA", _, "EUR", start, tenor]:
                name = f"EUR-EURIBOR-{tenor}"
                return name, ql.FraRateHelper(quote, ql.Period(start), _INDICES[name]())
            case ["MM_FUTURE", _, "EUR", month, _, "3M"]:
                start = ql.IMM.nextDate(to_ql(f"{month}-01"), False)
                return "EUR-EURIBOR-3M", ql.FuturesRateHelper(quote, start, ql.Euribor3M())
            case ["OI_FUTURE", _, "USD", month, _, tenor]:
                start = to_ql(f"{month}-01") - ql.Period(0 if tenor == "1M" else 3, ql.Months)
                frequency = ql.Monthly if tenor == "1M" else ql.Quarterly
                return "USD-SOFR", ql.SofrFutureRateHelper(quote, start.month(), start.year(), frequency)
            case ["IR_SWAP", _, "EUR", "2D", tenor, term]:
                name = f"EUR-EURIBOR-{tenor}"
                fixed = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, DAY_COUNTS["30/360"])
                rest = (_INDICES[name](), ql.QuoteHandle(), ql.Period(0, ql.Days), discount)
                return name, ql.SwapRateHelper(quote, ql.Period(term), *fixed, *rest)
            case ["BASIS_SWAP", _, "6M", "3M", "EUR", term]:
                dates = (ql.Period(term), 2, ql.TARGET(), ql.ModifiedFollowing, False)
                indices = (ql.Euribor3M(), self.indices["EUR-EURIBOR-6M"])
                return "EUR-EURIBOR-3M", ql.IborIborBasisSwapRateHelper(
                    quote, *dates, *indices, discount, True
                )
        raise ValueError(parts)


def _payment_lag(trade):
    return trade.get("payment_lag", _PAYMENT_LAG.get(trade["index"], 0))


def _notionals(trade, schedule):
    steps = [step.split("=") for step in trade.get("notional_steps", "").split(";") if step]
    return [
        next((float(amount) for when, amount in reversed(steps) if to_ql(when) <= start), trade["notional"])
        for start in list(schedule)[:-1]
    ]
