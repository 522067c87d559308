"""A sovereign's spreads and bases, on a market that QuantLib builds."""

import csv
import math
from datetime import date
from functools import cache

import msgspec
import pytest
import QuantLib as ql

from core import InputError
from streamer.config import parse_config
from streamer.engine.engine import Engine
from tests.support.credit import peer_hazards
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, TODAY
from tests.support.quantlib import Market, to_ql
from tests.support.reference import ROOT

FOLDER = ROOT / "examples" / "sovereign-basis"
CONFIG = "[output]\nprices_seconds = 0\n" + (FOLDER / "config.toml").read_text()
with (FOLDER / "quotes.csv").open() as file:
    QUOTES = {row["key"]: float(row["value"]) for row in csv.DictReader(file)}
NAME, RECOVERY, SETTLED = "sovereign/RURITANIA", 0.25, ql.Date(17, 6, 2026)
FIVE = "CDS/CREDIT_SPREAD/RURITANIA/SNRFOR/EUR/5Y"
BONDS = {"2029": (0.03, "2029-03-12"), "2031": (0.0375, "2031-09-18"), "2035": (0.0425, "2035-02-20")}
ON_CDS = {"id": "B", "book": "b", "type": "bond", "side": "buy", "notional": 1e7}
ON_CDS |= {"bond": "RURI-EUR-2031", "model": "RURITANIA"}
ACT, CONTINUOUS = ql.Actual365Fixed(), (ql.Actual365Fixed(), ql.Continuous, ql.Annual)

_parsed = cache(parse_config)  # each new config builds its calendars again


def priced(quotes=QUOTES, *trades, config=CONFIG):
    desk = Desk(date=None)
    desk.engine = Engine(_parsed(config), live=False)
    desk.roll(TODAY).tick(quotes).book(*trades).cycle()
    return desk


def local_zero(years):
    """The Nelson-Siegel curve that the example's treasuries were priced on."""
    level = -math.expm1(-years / 2) / (years / 2)
    return 0.072 - 0.016 * level + 0.004 * (level - math.exp(-years / 2))


class Peer:
    def __init__(self):
        self.market = Market(TODAY, {key: value for key, value in QUOTES.items() if "ESTER" in key})
        self.riskless = self.market.curves[ESTER]
        spreads = {
            key.split("/")[-1]: ql.makeQuoteHandle(QUOTES[key]) for key in QUOTES if key.startswith("CDS")
        }
        self.hazards = peer_hazards(spreads, RECOVERY, self.riskless)

    def spreads(self, day):
        """Section 3.2 of the paper: credit and currency spreads, for recovery of market value and of par."""
        years, chance = ACT.yearFraction(to_ql(TODAY), day), self.hazards.defaultProbability(day)
        credit = -(1 - RECOVERY) * math.log(1 - chance) / years
        currency = local_zero(years) - credit + math.log(self.riskless.discount(day)) / years
        local = 1 - math.exp(-currency * years / (1 - RECOVERY))
        return credit, currency, *(-math.log(RECOVERY * each + 1 - each) / years for each in (chance, local))

    def curve(self, *parts):
        """The riskless curve plus these of ``spreads``, on every flow's day."""
        days = sorted({SETTLED, *(flow.date() for name in BONDS for flow in self.bond(name).cashflows())})
        days = [day for day in days if day >= SETTLED]
        factors = [
            self.riskless.discount(day)
            * math.exp(-sum(self.spreads(day)[each] for each in parts) * ACT.yearFraction(to_ql(TODAY), day))
            for day in days
        ]
        return ql.DiscountCurve([to_ql(TODAY), *days], [1.0, *factors], ACT)

    def bond(self, name):
        coupon, end = BONDS[name]
        rule = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        schedule = ql.Schedule(to_ql(f"2025{end[4:]}"), to_ql(end), ql.Period("1Y"), ql.TARGET(), *rule)
        return ql.FixedRateBond(2, 100.0, schedule, [coupon], ql.ActualActual(ql.ActualActual.ISMA))

    def on_cds(self, name, since=SETTLED):
        """Its dirty price on that day, if it is alive then, summed over each day on which it may default."""
        bond, discount, survival = self.bond(name), self.riskless.discount, self.hazards.survivalProbability
        flows = [flow for flow in bond.cashflows() if flow.date() > since]
        paid = sum(flow.amount() * discount(flow.date()) * survival(flow.date()) for flow in flows)
        days = (since + each for each in range(flows[-1].date() - since))
        lost = sum(
            (discount(day) + discount(day + 1)) / 2 * (survival(day) - survival(day + 1)) for day in days
        )
        return (paid + 100 * RECOVERY * lost) / (discount(since) * survival(since))

    def price_at_basis(self, name, basis, over):
        """Its Z-spread over that curve is so much under that of the price that the CDS imply."""
        bond = self.bond(name)
        implied = ql.BondPrice(self.on_cds(name) - bond.accruedAmount(), ql.BondPrice.Clean)
        spread = ql.BondFunctions.zSpread(bond, implied, over, *CONTINUOUS, SETTLED, 1e-13)
        return ql.BondFunctions.cleanPrice(bond, over, spread - basis, *CONTINUOUS)


def test_the_spreads_are_the_papers_under_both_conventions():
    values, peer = priced().parameters[NAME]["values"], Peer()
    assert values["dates"][-1] == "2036-06-20"
    for place, day in enumerate(map(to_ql, values["dates"])):
        credit, currency = (
            [values[name][each][place] for each in ("market_value", "par")]
            for name in ("credit_spread", "currency_spread")
        )
        assert credit == pytest.approx(peer.spreads(day)[::2], abs=1e-8)
        assert currency == pytest.approx(peer.spreads(day)[1::2], abs=2e-5)  # prices have three decimals


@pytest.mark.parametrize(("measure", "parts", "within"), [("credit", (), 1e-8), ("currency", (2, 3), 1e-7)])
def test_a_market_built_with_a_known_basis_gives_it_back(measure, parts, within):
    peer, known = Peer(), dict(zip(BONDS, (-0.004, 0.0015, -0.0025), strict=True))
    over = peer.curve(*parts)
    prices = {f"BOND/PRICE/RURI-EUR-{name}": peer.price_at_basis(name, known[name], over) for name in BONDS}
    values = priced(QUOTES | prices).parameters[NAME]["values"]
    assert values[f"{measure}_bases"] == pytest.approx(list(known.values()), abs=within)
    weighted = sum(map(math.prod, zip(values["duration"], known.values(), strict=True))) / sum(
        values["duration"]
    )
    assert values[f"{measure}_basis"] == pytest.approx(weighted, abs=within)


@pytest.mark.parametrize("convention", ["par", "market_value"])
def test_a_bond_on_the_cds_has_quantlibs_price_and_the_ladder_of_bumps(convention):
    config = CONFIG.replace("local_curve =", f'recovery_of = "{convention}"\nlocal_curve =')
    desk, peer = priced(QUOTES, ON_CDS, config=config), Peer()
    expected = ql.BondFunctions.cleanPrice(peer.bond("2031"), peer.curve(0))
    if convention == "par":
        expected = peer.on_cds("2031") - peer.bond("2031").accruedAmount()
        assert desk.pv("b") == pytest.approx(1e5 * peer.on_cds("2031", to_ql(TODAY)), abs=0.1)
    assert desk.trades()["B"]["clean_price"] == pytest.approx(expected, abs=1e-6)
    ladder = desk.hedges["b"]["ladder"]["EUR"]
    for key in (FIVE, "RECOVERY_RATE/RATE/RURITANIA/SNRFOR/EUR", "IR_SWAP/RATE/EUR/ESTER/2D/1D/5Y"):
        values = []
        for step in (1e-5, -1e-5, 0):
            desk.tick({key: QUOTES[key] + step}).cycle()
            values.append(desk.pv("b"))
        assert ladder[key] == pytest.approx(5 * (values[0] - values[1]), rel=1e-5), key


def test_its_hedges_leave_no_risk_and_a_default_leaves_its_recovery():
    desk = priced(QUOTES, ON_CDS)
    jump = desk.hedges["b"]["jump_to_default"]["EUR"]["RURITANIA"]
    assert jump == pytest.approx(RECOVERY * 1e7 - desk.pv("b"), abs=0.01)
    for hedge in desk.hedges["b"]["hedges"]:
        notional = hedge["notional"] * (1 if hedge["side"] in ("buy", "receive") else -1)
        trade = desk.engine.ledger.hedge_trade("EUR", hedge["key"], notional)
        desk.book(msgspec.to_builtins(trade) | {"book": "b"})
    desk.cycle()
    left = desk.hedges["b"]["ladder"]["EUR"]
    assert max(abs(risk) for key, risk in left.items() if "RECOVERY" not in key) < 1e-4


def test_a_eurobond_at_its_quote_jumps_to_its_recovery():
    desk = priced(QUOTES, {name: each for name, each in ON_CDS.items() if name != "model"})
    for recovery in (RECOVERY, 0.3):
        desk.tick({"RECOVERY_RATE/RATE/RURITANIA/SNRFOR/EUR": recovery}).cycle()
        expected = pytest.approx(1e7 * recovery - desk.pv("b"))
        assert desk.hedges["b"]["jump_to_default"] == {"EUR": {"RURITANIA": expected}}


def test_what_is_missing_is_named_and_a_later_tick_heals_it():
    cds = {key: value for key, value in QUOTES.items() if key.startswith("CDS")}
    desk = priced({key: QUOTES[key] for key in QUOTES.keys() - cds.keys()}, ON_CDS)
    assert codes(desk.parameters[NAME]) == ["fit_failed"]
    assert desk.trades()["B"]["error"] == "there are no CDS quotes for RURITANIA/SNRFOR/EUR"

    desk.tick({key: value for key, value in cds.items() if not key.endswith(("7Y", "10Y"))}).cycle()
    assert "read further for RURI-EUR-2035" in desk.parameters[NAME]["reasons"][0]["detail"]
    desk.tick(cds | {"BOND/PRICE/RURI-EUR-2029": None}).roll(date(2026, 6, 16)).cycle()
    assert (desk.parameters[NAME]["status"], desk.books["b"]["status"]) == ("ok", "ok")
    assert desk.parameters[NAME]["unused"] == [
        {"key": "BOND/PRICE/RURI-EUR-2029", "reason": "it has no quote"}
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("RURITANIA/SNRFOR/EUR", "RURITANIA", "is not like POLAND/SNRFOR/EUR"),
        ("RURI-EUR-*", "RURY-*", "no bond matches"),
        ('local_curve = "RUC-govt"', 'local_curve = "RUC"', "not under"),
        ("local_curve", "benchmark", "benchmark must be in EUR"),
    ],
)
def test_a_mistake_in_the_config_is_named(old, new, cause):
    with pytest.raises(InputError, match=cause):
        Desk(CONFIG.replace(old, new))
