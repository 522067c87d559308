"""Seeded random books of every type of trade that a market supports, off the money and the quoted dates."""

import random
from datetime import date, timedelta
from itertools import pairwise

_NAMES_TRADED = 4


class Dealer:
    """It reads what the market offers from a desk's ``parameters``. Each book is named after its type."""

    def __init__(self, market, desk, conventions, seed):
        self._market, self._draw, self._count = market, random.Random(seed), 0
        self._conventions = conventions
        self._objects = [desk.parameters[name] for name in sorted(desk.parameters)]

    def of_kind(self, kind):
        return [each for each in self._objects if each["kind"] == kind and each["fit"]["keys"]]

    def trades(self):
        makers = (
            self._linear,
            self._futures,
            self._options,
            self._credit,
            self._bonds,
            self._fx,
            self._linked,
        )
        return [trade for make in makers for trade in make()]

    def trade(self, kind, sides, book=None, **terms):
        self._count += 1
        usual = {"side": self._draw.choice(sides.split()), "notional": 1e6 * self._draw.randint(5, 100)}
        named = {"id": f"{kind}-{self._count}", "book": book or kind, "type": kind}
        return named | usual | {"trade_date": str(self._market.date)} | terms

    def day(self, first, last):
        """A weekday between so many days ahead."""
        day = self._market.date + timedelta(days=self._draw.randint(int(first), max(int(first), int(last))))
        return day + timedelta(days=max(0, (7 - day.weekday()) % 7 * (day.weekday() > 4)))

    def days_to(self, text):
        return (date.fromisoformat(text) - self._market.date).days

    def level(self, curve):
        """A rate within 100 bp of the curve's mean one."""
        return round(curve["values"]["zero"][-1] + self._draw.uniform(-0.01, 0.01), 5)

    def long_curves(self):
        return [each for each in self.of_kind("curve") if self.days_to(each["values"]["dates"][-1]) > 700]

    def _span(self, curve, seasoned=False):
        reach = min(self.days_to(curve["values"]["dates"][-1]), 11_000)
        start = self.day(-300, -10) if seasoned else self.day(10, reach / 4)
        return {"start": str(start), "end": str(self.day(reach / 4 + 200, reach - 10))}

    def _linear(self):
        curves = self.long_curves()
        for curve in curves:
            index, overnight = curve["name"], self._conventions.index(curve["name"]).overnight
            known = sorted(self._market.fixings.get(index, ()))
            gaps = [(later - day).days for day, later in pairwise([*known, self._market.date])]
            for seasoned in (False, len(known) > 220 and max(gaps[-220:]) < 6):
                yield self.trade(
                    "swap", "pay receive", index=index, rate=self.level(curve), **self._span(curve, seasoned)
                )
            start = str(self.day(10, 300))
            yield self.trade(
                "deposit", "pay receive", index=index, rate=self.level(curve), start=start, end="45D"
            )
            if not overnight:
                yield self.trade("fra", "pay receive", index=index, rate=self.level(curve), start=start)
            if others := [each for each in curves if each["name"][:3] == index[:3] and each is not curve]:
                other = self._draw.choice(others)
                shorter = min(curve, other, key=lambda each: each["values"]["dates"][-1])
                terms = {"index": index, "other_index": other["name"], "spread": 0.001}
                yield self.trade("basis_swap", "pay receive", **terms, **self._span(shorter))

    def _futures(self):
        """Some that are quoted, used by the curve or not, and one that is not."""
        for curve in self.long_curves():
            index = curve["name"]
            keys = [*curve["fit"]["keys"], *(each["key"] for each in curve["unused"])]
            quoted = [
                key.split("/")
                for key in keys
                if "_FUTURE/" in key and key.split("/")[3] > str(self.day(70, 70))
            ]
            for *_, month, _, tenor in self._draw.sample(quoted, min(len(quoted), 6)):
                yield self.trade("future", "buy sell", index=index, price=96.0, month=month, tenor=tenor)
            if index.endswith("-3M") or self._conventions.index(index).overnight:
                month = f"{self._market.date.year + 1}-11"
                yield self.trade(
                    "future", "buy sell", "unlisted future", index=index, price=97.0, month=month
                )

    def strikes(self, surface, count):
        """Rising ones around the surface's mean forward. Lognormal vols need them above zero."""
        forwards = surface["values"]["forwards"]
        middle = sum(forwards) / len(forwards)
        least = 0.002 if surface["values"]["style"] == "lognormal" else -1.0
        return sorted(
            {round(max(middle + self._draw.uniform(-0.012, 0.012), least), 5) for _ in range(count)}
        )

    def option_terms(self, surface):
        """The index and the dates of a cap or a swaption that lies inside its quotes."""
        values = surface["values"]
        last = min(self.days_to(max(values["expiries"])), 3650)
        if values["product"] == "caps":
            return {
                "index": values["index"],
                "start": str(self.day(20, 200)),
                "end": str(self.day(last / 2 + 300, last)),
            }
        years = self._draw.randint(2, int(min(max(values["terms"]), 10)))
        return {"index": values["index"], "expiry": str(self.day(min(100, last), last)), "end": f"{years}Y"}

    def _options(self):
        for surface in self.of_kind("surface"):
            low, *_, high = self.strikes(surface, 4)
            terms = self.option_terms(surface)
            if surface["values"]["product"] == "caps":
                yield self.trade("cap", "buy sell", strike=high, **terms)
                yield self.trade("floor", "buy sell", strike=low, **self.option_terms(surface))
                yield self.trade(
                    "collar", "buy sell", cap_strike=high, floor_strike=low, **self.option_terms(surface)
                )
                continue
            yield self.trade("swaption", "buy sell", option="payer", strike=high, **terms)
            cash = self.option_terms(surface) | {"settlement": "cash"}
            yield self.trade("swaption", "buy sell", option="receiver", strike=low, **cash)
            yield self.trade(
                "bermudan", "buy sell", option="payer", strike=high, **self.option_terms(surface)
            )
            if f"{surface['name'][:3]}-spread-tree" in self._market.config:
                fixing = self._conventions.index(terms["index"]).fixing_calendar
                expiry = date(1970, 1, 1) + timedelta(
                    fixing.adjust((self.day(200, 700) - date(1970, 1, 1)).days)
                )
                yield self.trade(
                    "spread_option",
                    "buy sell",
                    index=terms["index"],
                    option="call",
                    strike=0.002,
                    expiry=str(expiry),
                )

    def protection(self, hazard):
        """The name of a contract on a hazard curve, and a maturity within its quotes."""
        name, seniority, currency, *clause = hazard["name"].split("/")
        day = self.day(400, self.days_to(hazard["values"]["maturities"][-1]) - 95)
        terms = {"name": name, "seniority": seniority, "currency": currency, "coupon": 0.01}
        return (
            terms
            | {"end": str(date(day.year, (day.month + 2) // 3 * 3, 20))}
            | dict(zip(["clause"], clause, strict=False))
        )

    def tranche_terms(self, surface):
        """The index of a loss surface, and its last maturity."""
        index = surface["name"].removesuffix("-losses")
        currency = "EUR" if index.startswith("ITRAXX") else "USD"
        return {"name": index, "currency": currency, "coupon": 0.01, "end": surface["values"]["dates"][-1]}

    def _credit(self):
        hazards = [
            each for each in self.of_kind("hazard") if self.days_to(each["values"]["maturities"][-1]) > 600
        ]
        for hazard in self._draw.sample(hazards, min(len(hazards), _NAMES_TRADED)):
            yield self.trade("cds", "buy sell", **self.protection(hazard))
        for surface in self.of_kind("loss_surface"):
            terms = self.tranche_terms(surface)
            for attach in (0.0, round(self._draw.uniform(0.02, 0.1), 3)):
                yield self.trade("tranche", "buy sell", attach=attach, detach=attach + 0.04, **terms)
            option = {"option": "payer", "expiry": str(self.day(60, 200)), "attach": 0.03, "detach": 0.07}
            yield self.trade("tranche_swaption", "buy sell", **terms, **option)

    def _bonds(self):
        for curve in self.long_curves():
            maturity, index = self._span(curve)["end"], curve["name"]
            terms = {"maturity": maturity, "z_spread": 0.008, "curve": curve["values"]["discount_curve"]}
            yield self.trade("bond", "buy sell", currency=index[:3], coupon=0.03, **terms)
            yield self.trade(
                "bond", "buy sell", index=index, spread=0.005, issue_date=str(self.day(10, 30)), **terms
            )
        for name in self._market.bonds[::2]:
            yield self.trade("bond", "buy sell", "quoted bond", bond=name)
            yield self.trade("bond", "buy sell", "fitted bond", bond=name, model="aaa")

    def _fx(self):
        indices = {each["name"][:3]: each["values"]["discount_curve"] for each in self.long_curves()}
        for curve in self.of_kind("collateral_curve"):
            pair, spot = curve["values"]["pair"], curve["values"]["fx_forward"][0]
            first, second = pair.split("/")
            if {first, second} <= indices.keys():
                terms = {"pair": pair, "fx_rate": round(spot * self._draw.uniform(0.9, 1.1), 4)}
                yield self.trade("fx_spot", "buy sell", **terms)
                yield self.trade("fx_forward", "buy sell", **terms, end=str(self.day(30, 900)))
                yield self.trade("fx_swap", "buy sell", **terms, near_fx_rate=round(spot, 4), end="100D")
                legs = {
                    "index": indices[first],
                    "other_index": indices[second],
                    "notional": 5e7,
                    "other_notional": 5e7 * spot,
                }
                span = self._span(curve) | {"end": str(self.day(3000, 3600)), "start": str(self.day(10, 300))}
                yield self.trade(
                    "cross_currency_swap", "pay receive", **legs, **span, spread=-0.002, resetting=True
                )
                yield self.trade("cross_currency_swap", "pay receive", **legs, **span, rate=0.01)

    def _linked(self):
        indices = [each["name"] for each in self.of_kind("inflation_curve")]
        for index in indices:
            terms = {"index": index, "end": f"{self._draw.randint(3, 25)}Y"}
            yield self.trade("zc_inflation_swap", "pay receive", **terms, rate=0.02)
            yield self.trade("yoy_inflation_swap", "pay receive", **terms, rate=0.015)
            yield self.trade("linked_bond", "buy sell", **terms, coupon=0.007, z_spread=0.004)
        if "[real_exchange" in self._market.config:
            pair = {"index": "EUHICPXT", "foreign_index": "USCPI", "end": "7Y"}
            exchange = pair | {"exchange_rate": round(self._draw.uniform(0.75, 0.95), 3)}
            yield self.trade("linked_bond_forward", "buy sell", **exchange, expiry="1Y", coupon=0.005)
            yield self.trade("linked_fx_option", "buy sell", **exchange, expiry="2Y", option="call")
            yield self.trade("linked_fx_swap", "buy sell", **exchange)
            yield self.trade("zc_relative_inflation_swap", "pay receive", **pair, rate=-0.005)
            yield self.trade("yoy_relative_inflation_swap", "pay receive", **pair, rate=0.004)
